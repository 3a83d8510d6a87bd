import { badInput, EspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { hex } from '../../protocols/image/bytes.js';
import { bootloaderOffset, formatRevision } from '../../protocols/image/chips.js';
import { type Image, parseImage } from '../../protocols/image/image.js';
import { appSlots, type Partition, TABLE_OFFSET } from '../../protocols/image/partitions.js';
import type { Board } from '../../protocols/loader/board.js';
import { overlap, type Piece, type PlacedPiece, rangeOf } from './piece.js';

type Warn = (text: string) => void;

export function checkChip(pieces: readonly Piece[], board: Board, warn: Warn): void {
  for (const { name, image, bytes } of pieces) {
    if (!image?.chip) continue;
    if (image.chip !== board.chip) {
      throw badInput(`${name} is for an ${image.chip}, but this board is an ${board.chip}.`, 'Get the build for it.');
    }
    // As in esptool, a merged file stands or falls with its bootloader.
    const first = image.partitions
      ? parseImage(bytes.subarray(0, TABLE_OFFSET - (image.flashOffset ?? 0)), name)
      : image;
    const [refusal, doubt] = [revisionFault(first, board), revisionFault(image, board)];
    if (refusal) throw badInput(`${name} ${refusal}.`, 'Build it for this revision of the chip.');
    if (doubt) warn(`The app in ${name} ${doubt}. The bootloader may refuse it.`);
    if (image.flashSize && board.flashBytes && image.flashSize > board.flashBytes) {
      const sizes = `${formatBytes(image.flashSize)} of flash, and this board has ${formatBytes(board.flashBytes)}`;
      warn(`${name} is built for ${sizes}. It may not boot.`);
    }
  }
}

function revisionFault({ minRevision = 0, maxRevision = Infinity }: Image, { revision }: Board): string | undefined {
  if (revision === undefined || (revision >= minRevision && revision <= maxRevision)) return undefined;
  const needed =
    revision < minRevision ? `${formatRevision(minRevision)} or later` : `${formatRevision(maxRevision)} or earlier`;
  return `needs chip revision ${needed}, but this one is ${formatRevision(revision)}`;
}

/** Refuses pieces that lie in the wrong place, on top of each other, or beyond their room. */
export function checkLayout(
  pieces: readonly PlacedPiece[],
  board: Board,
  table: readonly Partition[] | undefined,
): void {
  for (const [index, piece] of pieces.entries()) {
    checkOffset(piece, board);
    checkRoom(piece, board, table);
    const other = pieces.slice(0, index).find((earlier) => overlap(rangeOf(earlier), rangeOf(piece)));
    if (other) {
      const both = [other, piece].map(({ name, offset }) => `${name} at ${hex(offset)}`).join(' and ');
      throw badInput(`${both} overlap.`, 'Check the offsets against the build.');
    }
  }
}

function checkOffset({ name, image, offset }: PlacedPiece, { chip }: Board): void {
  if (!image || offset === image.flashOffset) return;
  const isMerged = image.partitions !== undefined && image.chip !== null;
  // A table may be moved up, and an app from before 2019 looks like a bootloader.
  if (!isMerged && offset > TABLE_OFFSET) return;
  const place = image.flashOffset === undefined ? 'in an app partition' : `at ${hex(image.flashOffset)}`;
  throw badInput(
    `${name} is of type ${image.type}: on an ${chip} it belongs ${place}, not at ${hex(offset)}.`,
    'Correct the offset. A single file needs none.',
  );
}

function checkRoom(piece: PlacedPiece, { flashBytes }: Board, table: readonly Partition[] | undefined): void {
  const { name, image, offset, bytes } = piece;
  const partitionEnds = image?.partitions?.map((partition) => partition.offset + partition.size) ?? [];
  const end = Math.max(offset + bytes.length, ...partitionEnds);
  if (end > (flashBytes ?? 2 ** 28)) {
    const has = flashBytes ? `this board has ${formatBytes(flashBytes)}` : 'no board has that';
    throw new EspctlError('TOO_LARGE', `${name} is too large: it needs flash up to ${hex(end)}, and ${has}.`, {
      hint: 'Get the build for this size of flash.',
    });
  }
  const slot = image?.type === 'app' && appSlots(table ?? []).find((partition) => partition.offset === offset);
  if (slot && bytes.length > slot.size) {
    const sizes = `${bytes.length} bytes, and the partition "${slot.label}" holds ${slot.size}`;
    throw new EspctlError('TOO_LARGE', `${name} is too large: it has ${sizes}.`, {
      hint: 'Flash the factory image, which brings its own partition table.',
    });
  }
}

/** A mistake here cannot be undone on a chip whose fuses are burnt. */
export function checkProtection(pieces: readonly PlacedPiece[], board: Board, erase: boolean): void {
  const hint = "Update it over the network, or use esptool with the device's keys.";
  if (board.flashEncryption && (erase || pieces.length > 0)) {
    throw new EspctlError('UNSAFE', 'This board encrypts its flash, so a plain write would leave it unable to boot.', {
      hint,
    });
  }
  if (board.secureBoot && (erase || pieces.some(({ offset }) => offset < TABLE_OFFSET))) {
    throw new EspctlError('UNSAFE', 'This board has secure boot on, so replacing its bootloader could ruin it.', {
      hint,
    });
  }
}

/** Warns of a write that is sound, but will probably leave nothing to run. */
export function checkBootable(
  pieces: readonly PlacedPiece[],
  { chip }: Board,
  table: readonly Partition[] | undefined,
  warn: Warn,
): void {
  const slots = appSlots(table ?? []).map(({ offset }) => offset);
  for (const { name, image, offset } of pieces) {
    if (image?.type !== 'app' || slots.length === 0 || slots.includes(offset)) continue;
    warn(`${name} will not boot from ${hex(offset)}: the partition table has apps at ${slots.map(hex).join(', ')}.`);
  }
  const atStart = pieces.find((piece) => overlap(rangeOf(piece), { offset: bootloaderOffset(chip), size: 1 }));
  if (atStart && !atStart.image) warn(`${atStart.name} goes where the bootloader lies, and was not checked as one.`);
  const [only, ...others] = pieces;
  if (only?.image?.type === 'bootloader' && others.length === 0) warn(`${only.name} holds a bootloader and no app.`);
}
