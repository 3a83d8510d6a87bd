import { isUtf8 } from 'node:buffer';
import { badInput } from '../../core/errors.js';
import { hex, roundUp, SECTOR_BYTES } from '../../formats/image/bytes.js';
import { type Image, mistakenFile, recogniseImage, unpack } from '../../formats/image/image.js';
import type { Origin } from './origin.js';

const WHITESPACE = Buffer.from('\t\r\n');

/** A file to be written to flash. */
export interface Piece {
  name: string;
  bytes: Buffer;
  /** Undefined for data that is no image, such as a file system. */
  image?: Image;
  /** Undefined for a file that came alone, and whose place depends on the board's partition table. */
  offset: number | undefined;
  /** Set for a file that is neither an image nor blank, unless `--raw` is given. */
  unrecognised?: 'text' | 'unknown data';
  isFromManifest?: boolean;
  /** Set when espctl built it for a board that is to be adopted. */
  origin?: Origin;
}

export type PlacedPiece = Piece & { offset: number };

export interface Range {
  offset: number;
  size: number;
}

/** A file that has its offset from the user or a manifest. If it claims to be an image, it must be valid. */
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
  if (image) return { name, offset, image, bytes: unpack(file, name) };
  const isBlank = file.every((byte) => byte === file[0]);
  if (raw || isBlank) return { name, offset, bytes: file };
  return { name, offset, bytes: file, unrecognised: isText(file) ? 'text' : 'unknown data' };
}

function isText(file: Buffer): boolean {
  return isUtf8(file) && file.every((byte) => byte >= 0x20 || WHITESPACE.includes(byte));
}

/** What writing a piece erases: whole sectors. */
export function rangeOf({ offset, bytes }: PlacedPiece): Range {
  return { offset, size: roundUp(bytes.length, SECTOR_BYTES) };
}

/** What a piece puts into flash from `offset` on. Undefined when it does not touch that place. */
export function bytesAt(piece: PlacedPiece, offset: number): Buffer | undefined {
  return overlap(rangeOf(piece), { offset, size: 1 }) ? piece.bytes.subarray(offset - piece.offset) : undefined;
}

export function overlap(one: Range, other: Range): boolean {
  return one.offset < other.offset + other.size && other.offset < one.offset + one.size;
}
