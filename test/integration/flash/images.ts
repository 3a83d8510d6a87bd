import { createHash } from 'node:crypto';

// Small images that are valid in form. image.test.ts has esptool read them. None would run.

const CHIP_IDS = { ESP32: 0, 'ESP32-S2': 2, 'ESP32-C3': 5, 'ESP32-S3': 9, 'ESP32-C6': 13, future: 99 };

export const md5 = (bytes: Buffer | string) => createHash('md5').update(bytes).digest('hex');

/** Bytes that do not compress, and are the same each time. */
export const noise = (length: number, seed = '') =>
  createHash('shake256', { outputLength: length }).update(seed).digest();

function withSegment(header: Buffer, address: number, data: Buffer) {
  const segment = Buffer.alloc(8);
  segment.writeUInt32LE(address, 0);
  segment.writeUInt32LE(data.length, 4);
  const body = Buffer.concat([header, segment, data]);
  const checksum = data.reduce((sum, byte) => sum ^ byte, 0xef);
  return Buffer.concat([body, Buffer.alloc(15 - (body.length % 16)), Buffer.of(checksum)]);
}

function esp32Image(chip: string, data: Buffer, minRevision = 0) {
  const header = Buffer.alloc(24);
  header.set([0xe9, 1, 2, 0x20]);
  header.writeUInt32LE(0x40080000, 4);
  header[8] = 0xee;
  header.writeUInt16LE(CHIP_IDS[chip], 12);
  header.writeUInt16LE(minRevision, 15);
  header.writeUInt16LE(0xffff, 17);
  header[23] = 1;
  const image = withSegment(header, 0x3f400020, data);
  return Buffer.concat([image, createHash('sha256').update(image).digest()]);
}

export function esp32App({
  chip = 'ESP32',
  project = 'lamp',
  version = '1.2.3',
  code = noise(512),
  minRevision = 0,
} = {}) {
  const descriptor = Buffer.alloc(256);
  descriptor.writeUInt32LE(0xabcd5432);
  descriptor.write(version, 0x10);
  descriptor.write(project, 0x30);
  return esp32Image(chip, Buffer.concat([descriptor, code]), minRevision);
}

export const bootloader = (chip = 'ESP32') => esp32Image(chip, noise(256, 'bootloader'));

export function esp8266App(code = noise(512)) {
  return withSegment(Buffer.of(0xe9, 1, 2, 0x40, 0, 0, 0x10, 0x40), 0x40100000, code);
}

/** Laid out as MicroPython's makeimg.py does. */
export function microPython() {
  const body = Buffer.concat([esp8266App(), Buffer.alloc(0x9000, 0xff)], 0x9000);
  const whole = Buffer.concat([body, noise(0x10000)]);
  whole.writeUInt32LE(whole.length, 0x8ffc);
  return Buffer.concat([whole, Buffer.from(md5(whole.subarray(4)), 'hex')]);
}

export const PARTITIONS: [label: string, type: number, subtype: number, offset: number, size: number][] = [
  ['nvs', 1, 2, 0x9000, 0x5000],
  ['otadata', 1, 0, 0xe000, 0x2000],
  ['app0', 0, 0x10, 0x10000, 0x140000],
  ['app1', 0, 0x11, 0x150000, 0x140000],
  ['spiffs', 1, 0x82, 0x290000, 0x10000],
];

export function partitionTable(partitions = PARTITIONS) {
  const table = Buffer.alloc(0xc00, 0xff);
  for (const [index, [label, type, subtype, offset, size]] of partitions.entries()) {
    const row = table.subarray(index * 32, index * 32 + 32).fill(0);
    row.set([0xaa, 0x50, type, subtype]);
    row.writeUInt32LE(offset, 4);
    row.writeUInt32LE(size, 8);
    row.write(label, 12);
  }
  const end = partitions.length * 32;
  table.set([0xeb, 0xeb], end);
  table.write(md5(table.subarray(0, end)), end + 16, 'hex');
  return table;
}

export function factoryImage({
  chip = 'ESP32',
  app = esp32App({ chip }),
  table = partitionTable(),
  tableOffset = 0x8000,
} = {}) {
  const head = Buffer.alloc(0x10000, 0xff);
  bootloader(chip).copy(head, ['ESP32', 'ESP32-S2'].includes(chip) ? 0x1000 : 0);
  table.copy(head, tableOffset);
  return Buffer.concat([head, app]);
}
