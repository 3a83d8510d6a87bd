import { digest, hex, ImageFault, SECTOR_BYTES, textAt } from './bytes.js';

export const TABLE_OFFSET = 0x8000;
/** Where to look for the table. A build with a large bootloader, as for secure boot, moves it up by whole sectors. */
export const TABLE_OFFSETS = Array.from({ length: 25 }, (_, index) => TABLE_OFFSET + index * SECTOR_BYTES);
export const TABLE_BYTES = 0xc00;
const ROW_BYTES = 32;
const ROW_MAGIC = 0x50aa;
const MD5_MAGIC = 0xebeb;
const END_MAGIC = 0xffff;

const DATA_SUBTYPES: Record<number, string> = {
  0: 'ota',
  1: 'phy',
  2: 'nvs',
  3: 'coredump',
  4: 'nvs_keys',
  5: 'efuse',
  6: 'undefined',
  129: 'fat',
  130: 'spiffs',
  131: 'littlefs',
};
const FLAGS = ['encrypted', 'readonly'];

/** One row of a partition table, in the words of ESP-IDF's CSV files. */
export interface Partition {
  label: string;
  type: string;
  subtype: string;
  offset: number;
  size: number;
  flags: string[];
}

export function startsWithTable(bytes: Buffer): boolean {
  return bytes.length >= 2 && bytes.readUInt16LE(0) === ROW_MAGIC;
}

/** Reads the table at the start of `bytes`, and throws an {@link ImageFault} when it is damaged. */
export function readPartitions(bytes: Buffer): Partition[] {
  const partitions: Partition[] = [];
  for (let at = 0; at + ROW_BYTES <= Math.min(bytes.length, TABLE_BYTES); at += ROW_BYTES) {
    const row = bytes.subarray(at, at + ROW_BYTES);
    const magic = row.readUInt16LE(0);
    if (magic === END_MAGIC) return partitions;
    if (magic === ROW_MAGIC) partitions.push(readRow(row));
    else if (magic !== MD5_MAGIC) throw new ImageFault('corrupt: its partition table has a broken row');
    else if (row.toString('hex', 16) === digest('md5', bytes.subarray(0, at))) return partitions;
    else throw new ImageFault('corrupt: its partition table does not match its MD5');
  }
  throw new ImageFault('truncated: its partition table has no end');
}

/** The app partitions, lowest first. */
export function appSlots(partitions: readonly Partition[]): Partition[] {
  return partitions.filter(({ type }) => type === 'app').sort((one, other) => one.offset - other.offset);
}

function readRow(row: Buffer): Partition {
  const type = ['app', 'data'][row.readUInt8(2)] ?? hex(row.readUInt8(2));
  return {
    label: textAt(row, 12, 16),
    type,
    subtype: subtypeName(type, row.readUInt8(3)) ?? hex(row.readUInt8(3)),
    offset: row.readUInt32LE(4),
    size: row.readUInt32LE(8),
    flags: FLAGS.filter((_, bit) => row.readUInt32LE(28) & (1 << bit)),
  };
}

function subtypeName(type: string, subtype: number): string | undefined {
  if (type !== 'app') return type === 'data' ? DATA_SUBTYPES[subtype] : undefined;
  if (subtype >= 0x10 && subtype <= 0x1f) return `ota_${subtype - 0x10}`;
  return { 0: 'factory', 32: 'test' }[subtype];
}
