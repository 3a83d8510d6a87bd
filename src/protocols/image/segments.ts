import { ImageFault, roundUp } from './bytes.js';

export const IMAGE_MAGIC = 0xe9;
export const MOST_SEGMENTS = 16;
const SEGMENT_HEADER_BYTES = 8;
const CHECKSUM_SEED = 0xef;
const FLASH_MODES = ['qio', 'qout', 'dio', 'dout'];

/** Walks the segments that follow a header, compares their checksum, and gives the offset just past it. */
export function checkSegments(image: Buffer, headerBytes: number): number {
  let at = headerBytes;
  let checksum = CHECKSUM_SEED;
  for (let left = image.readUInt8(1); left > 0; left--) {
    requireLength(image, at + SEGMENT_HEADER_BYTES);
    const end = at + SEGMENT_HEADER_BYTES + image.readUInt32LE(at + 4);
    requireLength(image, end);
    for (at += SEGMENT_HEADER_BYTES; at < end; at++) checksum ^= image[at] as number;
  }
  const end = roundUp(at + 1, 16);
  requireLength(image, end);
  if (image[end - 1] !== checksum) throw new ImageFault('corrupt: its checksum is wrong');
  return end;
}

export function requireLength(image: Buffer, length: number): void {
  if (image.length < length) throw new ImageFault('truncated: it ends before its contents do');
}

export function flashModeOf(image: Buffer): string | undefined {
  return FLASH_MODES[image.readUInt8(2)];
}
