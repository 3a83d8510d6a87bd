import { badInput } from '../../core/errors.js';
import { hex, roundUp, SECTOR_BYTES } from '../../protocols/image/bytes.js';
import { type Image, mistakenFile, recogniseImage, unpack } from '../../protocols/image/image.js';

/** A file on its way into flash. */
export interface Piece {
  name: string;
  bytes: Buffer;
  /** Undefined for data that is no image, such as a file system. */
  image?: Image;
  /** Undefined for an app that the partition table has yet to place. */
  offset: number | undefined;
}

export type PlacedPiece = Piece & { offset: number };

export interface Range {
  offset: number;
  size: number;
}

/** A file that has its offset from the user or a manifest. If it claims to be an image, it must be a sound one. */
export function pieceAt(offset: number, file: Buffer, name: string, raw: boolean): PlacedPiece {
  if (offset % SECTOR_BYTES !== 0) {
    throw badInput(
      `${name} cannot go to ${hex(offset)}, which is not a multiple of ${hex(SECTOR_BYTES)}.`,
      'Write a hexadecimal offset with 0x in front.',
    );
  }
  const mistake = raw && file.length > 0 ? undefined : mistakenFile(file, name);
  if (mistake) throw mistake;
  const image = raw ? undefined : recogniseImage(file, name);
  return { name, offset, image, bytes: image ? unpack(file, name) : file };
}

/** What writing a piece erases: whole sectors. */
export function rangeOf({ offset, bytes }: PlacedPiece): Range {
  return { offset, size: roundUp(bytes.length, SECTOR_BYTES) };
}

export function overlap(one: Range, other: Range): boolean {
  return one.offset < other.offset + other.size && other.offset < one.offset + one.size;
}
