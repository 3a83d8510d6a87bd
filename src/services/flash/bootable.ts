import { hex } from '../../formats/image/bytes.js';
import { bootloaderOffset } from '../../formats/image/chips.js';
import { appSlots, startsWithTable, TABLE_OFFSETS } from '../../formats/image/partitions.js';
import { IMAGE_MAGIC } from '../../formats/image/segments.js';
import type { Board } from '../../protocols/loader/board.js';
import { bytesAt, type PlacedPiece } from './piece.js';
import type { BootFiles } from './stored.js';

/** Warns of a write that is valid, but will probably leave nothing to run. `kept` is what the pieces are added to. */
export function warnIfUnbootable(
  pieces: readonly PlacedPiece[],
  { chip }: Board,
  kept: BootFiles,
  warn: (text: string) => void,
): void {
  const slots = appSlots(kept.table?.partitions ?? []).map(({ offset }) => offset);
  for (const { name, image, offset } of pieces) {
    if (image?.type !== 'app' || slots.length === 0 || slots.includes(offset)) continue;
    warn(`${name} will not boot from ${hex(offset)}: the partition table has apps at ${slots.map(hex).join(', ')}.`);
  }
  const [only, ...others] = pieces;
  if (only?.image?.type === 'bootloader' && others.length === 0) warn(`${only.name} contains a bootloader and no app.`);

  const written = (offset: number): Buffer | undefined => pieces.map((piece) => bytesAt(piece, offset)).find(Boolean);
  const bootloader = written(bootloaderOffset(chip));
  const hasFirmware = pieces.some(({ image }) => image);
  if (bootloader ? bootloader[0] !== IMAGE_MAGIC : hasFirmware && !kept.hasBootloader) {
    warn(`This leaves the board with no bootloader at ${hex(bootloaderOffset(chip))}, so it will not boot.`);
  }
  const hasTableAt = (offset: number): boolean => {
    const bytes = written(offset);
    return bytes ? startsWithTable(bytes) : offset === kept.table?.offset;
  };
  const offsets = [...TABLE_OFFSETS, ...(kept.table ? [kept.table.offset] : [])];
  if (chip !== 'ESP8266' && (hasFirmware || kept.table) && !offsets.some(hasTableAt)) {
    warn('This leaves the board with no partition table, so it will not boot. Add one, or flash a factory image.');
  }
}
