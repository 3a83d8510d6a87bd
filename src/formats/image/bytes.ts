import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';

/** What flash reads as once it is erased. */
export const ERASED = 0xff;
/** The least that flash can erase. */
export const SECTOR_BYTES = 0x1000;

/** What is wrong inside an image. The message completes "FILE is …". */
export class ImageFault extends Error {}

export function digest(algorithm: 'md5' | 'sha256', bytes: Uint8Array | string): string {
  return createHash(algorithm).update(bytes).digest('hex');
}

/** As `zlib.crc32`, which Node lacks before 20.15. */
export function crc32(bytes: Buffer): number {
  const packed = gzipSync(bytes, { level: 0 });
  return packed.readUInt32LE(packed.length - 8);
}

/** Reads a text field of fixed width, which ends at a NUL unless it is full. */
export function textAt(bytes: Buffer, offset: number, width: number): string {
  const field = bytes.subarray(offset, offset + width);
  return field.toString('utf8', 0, field.includes(0) ? field.indexOf(0) : width);
}

export function isErased(bytes: Buffer): boolean {
  return bytes.every((byte) => byte === ERASED);
}

export function roundUp(size: number, unit: number): number {
  return Math.ceil(size / unit) * unit;
}

export function hex(offset: number): string {
  return `0x${offset.toString(16)}`;
}

/** Packs numbers as 32 bits each, little-endian. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, index * 4);
  return bytes;
}
