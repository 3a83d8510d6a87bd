const SIZE = 4096;
const POOL = { start: 0x17, bytes: 699 };

/** The position of each text in the pool. A name with an index follows its first entry. */
const TEXTS = {
  OtaUrl: 0,
  Prefix: 1,
  SSId: 4,
  Password: 6,
  Hostname: 8,
  LogHost: 9,
  WebPassword: 10,
  MqttHost: 12,
  MqttClient: 13,
  MqttUser: 14,
  MqttPassword: 15,
  FullTopic: 16,
  Topic: 17,
  GroupTopic: 20,
  StateText: 21,
  NtpServer: 25,
  FriendlyName: 44,
  TemplateName: 71,
  DeviceName: 76,
};
const TEXT_COUNT = 99;
export type TextName = keyof typeof TEXTS;

/** The offset and the size of each number. */
const NUMBERS = {
  CfgHolder: [0x0, 2],
  CfgSize: [0x2, 2],
  SaveCount: [0x4, 4],
  Version: [0x8, 4],
  BootCount: [0xc, 2],
  SaveData: [0x14, 2],
  Timezone: [0x16, 1],
  Power: [0x2e8, 4],
  TelePeriod: [0x2f8, 2],
  LedState: [0x2fb, 1],
  PowerOnState: [0x398, 1],
  TemplateGpio: [0x3fc, 2],
  SerialLog: [0x452, 1],
  Sleep: [0x453, 1],
  Module: [0x474, 1],
  LightColor: [0x498, 1],
  Dimmer: [0x49e, 1],
  RulesEnabled: [0x49f, 1],
  Fade: [0x4a1, 1],
  Speed: [0x4a2, 1],
  Scheme: [0x4a3, 1],
  SwitchMode: [0x4a8, 1],
  IPAddress: [0x544, 4],
  PulseTime: [0x57c, 2],
  Timer: [0x670, 4],
  LogPort: [0xeca, 2],
  SysLog: [0xecc, 1],
  WebServer: [0xecd, 1],
  WebLog: [0xece, 1],
  MqttPort: [0xefc, 2],
  MqttLog: [0xf01, 1],
  ChipFamily: [0xf36, 1],
  PowerLock: [0xf9c, 4],
} satisfies Record<string, [offset: number, bytes: number]>;
export type NumberName = keyof typeof NUMBERS;

/** Each block of `SetOption`: its first number and its offset. The second has a byte for each, the others a bit. */
const OPTION_BLOCKS = [
  [0, 0x10],
  [32, 0x2fc],
  [50, 0x3a0],
  [82, 0xef8],
  [114, 0xfb4],
  [146, 0xf74],
] as const;
const RULES = { start: 0x800, bytes: 512 };

const FACTORY_TEXTS: Partial<Record<TextName, string[]>> = {
  OtaUrl: ['http://ota.tasmota.com/tasmota/release/tasmota.bin.gz'],
  Prefix: ['cmnd', 'stat', 'tele'],
  Hostname: ['%s-%04d'],
  MqttClient: ['DVES_%06X'],
  MqttUser: ['DVES_USER'],
  MqttPassword: ['DVES_PASS'],
  FullTopic: ['%prefix%/%topic%/'],
  Topic: ['tasmota_%06X'],
  GroupTopic: ['tasmotas'],
  StateText: ['OFF', 'ON', 'TOGGLE', 'HOLD'],
  NtpServer: ['2.pool.ntp.org', '2.europe.pool.ntp.org', '2.nl.pool.ntp.org'],
  FriendlyName: ['Tasmota', 'Tasmota2', 'Tasmota3', 'Tasmota4'],
  TemplateName: ['Generic'],
  DeviceName: ['Tasmota'],
};
const FACTORY_NUMBERS: Partial<Record<NumberName, number>> = {
  CfgHolder: 4617,
  CfgSize: SIZE,
  SaveData: 1,
  Timezone: 1,
  TelePeriod: 300,
  LedState: 1,
  PowerOnState: 3,
  SerialLog: 2,
  Sleep: 50,
  Dimmer: 50,
  Speed: 1,
  LogPort: 514,
  WebServer: 2,
  WebLog: 2,
  MqttPort: 1883,
};
const FACTORY_OPTIONS = { 0: 1, 3: 1, 15: 1, 32: 40, 33: 5, 34: 200, 57: 1, 128: 1 };

function checksumOf(bytes: Buffer): number {
  let crc = 0;
  for (const byte of bytes.subarray(0, SIZE - 4)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

const scramble = (bytes: Buffer): Buffer => Buffer.from(bytes.map((byte, at) => (at < 2 ? byte : byte ^ (0x5a + at))));

/** The 4 kB that Tasmota keeps its settings in, laid out as in release 16. */
export class Settings {
  bytes: Buffer = Buffer.alloc(SIZE);

  constructor() {
    for (const [name, texts] of Object.entries(FACTORY_TEXTS)) {
      for (const [at, text] of texts.entries()) this.setText(name as TextName, text, at + 1);
    }
    for (const [name, value] of Object.entries(FACTORY_NUMBERS)) this.setNumber(name as NumberName, value);
    for (const [option, value] of Object.entries(FACTORY_OPTIONS)) this.setOption(Number(option), value);
  }

  static factoryText(name: TextName, index: number): string {
    return FACTORY_TEXTS[name]?.[index - 1] ?? '';
  }

  text(name: TextName, index = 1): string {
    return this.#texts()[TEXTS[name] + index - 1] ?? '';
  }

  /** A text that would overflow the pool is ignored. */
  setText(name: TextName, text: string, index = 1): void {
    const pool = Buffer.from(
      this.#texts()
        .with(TEXTS[name] + index - 1, text)
        .join('\0'),
    );
    if (pool.length < POOL.bytes) pool.copy(this.bytes.fill(0, POOL.start, POOL.start + POOL.bytes), POOL.start);
  }

  number(name: NumberName, index = 1): number {
    const [offset, size] = NUMBERS[name];
    return this.bytes.readUIntLE(offset + (index - 1) * size, size);
  }

  setNumber(name: NumberName, value: number, index = 1): void {
    const [offset, size] = NUMBERS[name];
    this.bytes.writeUIntLE((value >>> 0) % 256 ** size, offset + (index - 1) * size, size);
  }

  bit(name: NumberName, index: number): number {
    return (this.number(name) >>> (index - 1)) & 1;
  }

  setBit(name: NumberName, index: number, value: number): void {
    this.setNumber(name, (this.number(name) & ~(1 << (index - 1))) | (value << (index - 1)));
  }

  option(option: number): number {
    const { offset, mask, shift } = locate(option);
    return (this.bytes.readUInt8(offset) & mask) >> shift;
  }

  setOption(option: number, value: number): void {
    const { offset, mask, shift } = locate(option);
    this.bytes[offset] = (this.bytes.readUInt8(offset) & ~mask) | ((value << shift) & mask);
  }

  /** As `Status 3` reports them. */
  packedOptions(): string[] {
    return OPTION_BLOCKS.map(([first, at]) => {
      const block = Buffer.from(this.bytes.subarray(at, at + (first === 32 ? 18 : 4)));
      return (first === 32 ? block : block.reverse()).toString('hex').toUpperCase();
    });
  }

  rule(index: number): string {
    const start = RULES.start + (index - 1) * RULES.bytes;
    return this.bytes.toString('utf8', start, this.bytes.indexOf(0, start));
  }

  setRule(index: number, text: string): void {
    const start = RULES.start + (index - 1) * RULES.bytes;
    this.bytes.fill(0, start, start + RULES.bytes).write(text, start, RULES.bytes - 1);
  }

  dump(): Buffer {
    const sealed = Buffer.from(this.bytes);
    sealed.writeUInt32LE(checksumOf(sealed), SIZE - 4);
    return scramble(sealed);
  }

  /** Only the checksum and the chip family are checked. */
  restore(dump: Buffer): boolean {
    const bytes = scramble(dump);
    const [family] = NUMBERS.ChipFamily;
    const isValid = bytes.length === SIZE && bytes.readUInt32LE(SIZE - 4) === checksumOf(bytes);
    if (!isValid || bytes[family] !== this.bytes[family]) return false;
    this.bytes = bytes;
    return true;
  }

  #texts(): string[] {
    return this.bytes.toString('utf8', POOL.start, POOL.start + POOL.bytes).split('\0', TEXT_COUNT);
  }
}

function locate(option: number): { offset: number; mask: number; shift: number } {
  const [first, start] = OPTION_BLOCKS.findLast(([first]) => first <= option) ?? OPTION_BLOCKS[0];
  const position = option - first;
  if (first === 32) return { offset: start + position, mask: 0xff, shift: 0 };
  return { offset: start + (position >> 3), mask: 1 << (position % 8), shift: position % 8 };
}
