import { badInput } from '../../core/errors.js';
import { crc32 } from '../../formats/image/bytes.js';

// The settings dump of `GET /dl`: Tasmota's settings structure, scrambled with a running XOR, and at times more files.

const SETTINGS_BYTES = 4096;
const XOR_START = 0x5a;
/** A dump that also holds the files of drivers begins with a header that has this name. */
const ARCHIVE = { name: '/.settings', headerBytes: 16 };
const VERSION_AT = 8;
const CHIP_FAMILY_AT = 0xf36;
const CRC_AT = 0xffc;
/** Every text, one after another, each ending in a NUL. */
const POOL = { start: 0x17, end: 0x17 + 699 };

/** The offsets in this file hold from this release on. */
export const OLDEST_KNOWN = '12.0.0';

type Range = [offset: number, length: number];

/** What changes without anyone changing a setting. */
const RUNNING_STATE: Record<string, Range> = {
  saveCount: [0x4, 4],
  bootCountAndCrc16: [0xc, 4],
  power: [0x2e8, 4],
  energyTotals: [0x314, 36],
  energyDay: [0x3a4, 2],
  lightColor: [0x498, 5],
  lightDimmer: [0x49e, 1],
  lightScheme: [0x4a3, 1],
  shutterTilt: [0x534, 4],
  pulseCounters: [0x5c0, 16],
  energyTariffs: [0x77c, 24],
  energyStart: [0x7b4, 4],
  shutterPosition: [0xe80, 4],
  activeNetwork: [0xec8, 1],
  powerOnBrightness: [0xf04, 1],
  accessPoint: [0xf09, 7],
  energyExport: [0xf7c, 12],
  bootCountStart: [0xfd4, 4],
  timeAndCrc: [0xff8, 8],
};
const ADDRESSES: Range = [0x544, 20];
/** What a replacement keeps of its own. */
const BOARD_RANGES: Record<string, Range> = {
  addresses: ADDRESSES,
  ethernetAddresses: [0xf88, 20],
  brokerPort: [0xefc, 2],
  energyCalibration: [0x364, 12],
};

/** Positions in the pool. */
const WIFI_TEXTS = { ssid1: 4, ssid2: 5, password1: 6, password2: 7 };
const BOARD_TEXTS = { hostname: 8, mqttHost: 12, mqttClient: 13, mqttUser: 14, mqttPassword: 15, topic: 17 };
const WEB_PASSWORD = 10;

export interface Dump {
  header: Buffer;
  /** Unscrambled. The files of drivers follow the settings. */
  plain: Buffer;
}

/** It is its own inverse. */
function scramble(bytes: Buffer, headerBytes: number): Buffer {
  return Buffer.from(bytes.map((byte, at) => (at < 2 ? byte : byte ^ (XOR_START + headerBytes + at))));
}

/** Tasmota starts the register at 0. Inverting the first four bytes has the same effect on the usual CRC-32. */
function checksumOf(plain: Buffer): number {
  return crc32(Buffer.from(plain.subarray(0, CRC_AT).map((byte, at) => (at < 4 ? ~byte : byte))));
}

/** Returns undefined for anything that is not a whole dump. */
export function parseDump(file: Buffer): Dump | undefined {
  const isArchive = file.toString('latin1', 0, ARCHIVE.name.length) === ARCHIVE.name;
  const header = file.subarray(0, isArchive ? ARCHIVE.headerBytes : 0);
  const plain = scramble(file.subarray(header.length), header.length);
  const isWhole = isArchive
    ? file.length >= SETTINGS_BYTES && file.readUInt16LE(14) === file.length
    : file.length === SETTINGS_BYTES;
  if (!isWhole || plain.length < SETTINGS_BYTES) return undefined;
  return plain.readUInt32LE(CRC_AT) === checksumOf(plain) ? { header, plain } : undefined;
}

export function encodeDump({ header, plain }: Dump): Buffer {
  const sealed = Buffer.from(plain);
  sealed.writeUInt32LE(checksumOf(sealed), CRC_AT);
  return Buffer.concat([header, scramble(sealed, header.length)]);
}

/** Reads a version as Tasmota stores it, with a byte for each part. */
export function versionAt(bytes: Buffer, offset: number): string {
  return [...bytes.subarray(offset, offset + 4)].reverse().join('.').replace(/\.0$/, '');
}

export const versionOf = ({ plain }: Dump): string => versionAt(plain, VERSION_AT);
export const isSameChipFamily = (one: Dump, other: Dump): boolean =>
  one.plain[CHIP_FAMILY_AT] === other.plain[CHIP_FAMILY_AT];

const textsOf = ({ plain }: Dump): string[] => plain.toString('latin1', POOL.start, POOL.end).split('\0');

function copyRanges(from: Buffer, to: Buffer, ranges: Range[]): void {
  for (const [offset, length] of ranges) from.copy(to, offset, offset, offset + length);
}

/** Whether two dumps hold the same settings. */
export function hasSameSettings(one: Dump, other: Dump): boolean {
  const [left, right] = [one.plain, other.plain].map((plain) => Buffer.from(plain.subarray(0, SETTINGS_BYTES))) as [
    Buffer,
    Buffer,
  ];
  // With no static address, DHCP fills in the others.
  const usesDhcp = left.readUInt32LE(ADDRESSES[0]) === 0 && right.readUInt32LE(ADDRESSES[0]) === 0;
  copyRanges(left, right, [...Object.values(RUNNING_STATE), ...(usesDhcp ? [ADDRESSES] : [])]);
  return left.equals(right);
}

/**
 * The dump to send to a board that now has `present`. The board keeps its meter readings and its WiFi login, and takes
 * the saved web password only if that is `password`, so that it stays within reach. A replacement also keeps whatever
 * identifies it.
 */
export function dumpToRestore(saved: Dump, present: Dump, isReplacement: boolean, password = ''): Dump {
  const [texts, own] = [textsOf(saved), textsOf(present)];
  const knowsPassword = texts[WEB_PASSWORD] === Buffer.from(password).toString('latin1');
  const kept = [...Object.values(WIFI_TEXTS), ...(isReplacement ? Object.values(BOARD_TEXTS) : [])];
  for (const at of knowsPassword ? kept : [...kept, WEB_PASSWORD]) texts[at] = own[at] ?? '';
  const pool = texts.slice(0, texts.findLastIndex(Boolean) + 1).join('\0');
  if (pool.length >= POOL.end - POOL.start) {
    throw badInput(
      "The saved texts and this board's own do not fit into Tasmota's 699 bytes.",
      'Shorten its WiFi login.',
    );
  }
  const plain = Buffer.from(saved.plain).fill(0, POOL.start, POOL.end);
  plain.write(pool, POOL.start, 'latin1');
  copyRanges(present.plain, plain, Object.values({ ...RUNNING_STATE, ...(isReplacement && BOARD_RANGES) }));
  return { header: saved.header, plain };
}
