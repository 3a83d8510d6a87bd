import { badInput } from '../../core/errors.js';
import { ERASED, hex } from '../../protocols/image/bytes.js';
import { appSlots, type Partition } from '../../protocols/image/partitions.js';
import type { Piece, PlacedPiece } from './piece.js';

/** The partition table that the pieces bring with them, if any. */
export function tableAmong(pieces: readonly Piece[]): Partition[] | undefined {
  return pieces.find(({ image }) => image?.partitions)?.image?.partitions;
}

/** Gives an app that came alone the slot that the bootloader falls back to, and makes the bootloader fall back. */
export function place(piece: Piece, table: readonly Partition[] | undefined): PlacedPiece[] {
  if (piece.offset !== undefined) return [{ ...piece, offset: piece.offset }];
  const slots = appSlots(table ?? []);
  const slot = ['factory', 'ota_0'].map((wanted) => slots.find(({ subtype }) => subtype === wanted)).find(Boolean);
  if (!slot) {
    throw badInput(
      `${piece.name} is an app alone, and the board has no partition table that gives it a place.`,
      `Flash the factory image instead, or name every part: OFFSET=FILE, with the app usually at ${hex(0x10000)}.`,
    );
  }
  const choice = table?.find(({ type, subtype }) => type === 'data' && subtype === 'ota');
  const forgetChoice = choice && { name: 'otadata', offset: choice.offset, bytes: Buffer.alloc(choice.size, ERASED) };
  return [{ ...piece, offset: slot.offset }, ...(forgetChoice ? [forgetChoice] : [])];
}
