import { ImageFault, roundUp } from './bytes.js';

export const IMAGE_MAGIC = 0xe9;
export const MOST_SEGMENTS = 16;
const SEGMENT_HEADER_BYTES = 8;
const CHECKSUM_SEED = 0xef;
const FLASH_MODES = ['qio', 'qout', 'dio', 'dout'];

/** The data of the segment whose header is at `at`. */
export function segmentAt(image: Buffer, at: number): Buffer {
  const start = at + SEGMENT_HEADER_BYTES;
  requireLength(image, start);
  const end = start + image.readUInt32LE(at + 4);
  requireLength(image, end);
  return image.subarray(start, end);
}

/**
 * Compares the checksum of the segments that follow the header at `start`, and returns the offset just past it.
 * The checksum may or may not cover `optional`.
 */
export function checkSegments(image: Buffer, headerBytes: number, start = 0, optional?: Buffer): number {
  let at = start + headerBytes;
  let checksum = CHECKSUM_SEED;
  for (let left = image.readUInt8(start + 1); left > 0; left--) {
    const data = segmentAt(image, at);
    checksum ^= xor(data);
    at += SEGMENT_HEADER_BYTES + data.length;
  }
  const end = roundUp(at + 1, 16);
  requireLength(image, end);
  const difference = image.readUInt8(end - 1) ^ checksum;
  if (difference !== 0 && !(optional && difference === xor(optional))) {
    throw new ImageFault('corrupt: its checksum is wrong');
  }
  return end;
}

function xor(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at++) sum ^= bytes[at] as number;
  return sum;
}

export function requireLength(image: Buffer, length: number): void {
  if (image.length < length) throw new ImageFault('truncated: it ends before its contents do');
}

export function flashModeOf(image: Buffer): string | undefined {
  return FLASH_MODES[image.readUInt8(2)];
}
