import { badInput, EspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { hex } from '../../formats/image/bytes.js';
import { bootloaderOffset, formatRevision } from '../../formats/image/chips.js';
import { type Image, parseImage } from '../../formats/image/image.js';
import { appSlots, TABLE_OFFSET } from '../../formats/image/partitions.js';
import { IMAGE_MAGIC } from '../../formats/image/segments.js';
import type { Board } from '../../protocols/loader/board.js';
import { bytesAt, overlap, type Piece, type PlacedPiece, rangeOf } from './piece.js';
import type { Table } from './placement.js';

export function checkChip(pieces: readonly Piece[], board: Board, warn: (text: string) => void): void {
  for (const { name, image, bytes } of pieces) {
    if (!image?.chip) continue;
    if (image.chip !== board.chip) {
      throw badInput(`${name} is for an ${image.chip}, but this board is an ${board.chip}.`, 'Get the build for it.');
    }
    // As in esptool, a merged file is accepted or refused by its bootloader.
    const first = image.tableOffset
      ? parseImage(bytes.subarray(0, image.tableOffset - (image.flashOffset ?? 0)), name)
      : image;
    const [refusal, warning] = [revisionProblem(first, board), revisionProblem(image, board)];
    if (refusal) throw badInput(`${name} ${refusal}.`, 'Build it for this revision of the chip.');
    if (warning) warn(`The app in ${name} ${warning}. The bootloader may refuse it.`);
    if (image.flashSize && board.flashBytes && image.flashSize > board.flashBytes) {
      const sizes = `${formatBytes(image.flashSize)} of flash, and this board has ${formatBytes(board.flashBytes)}`;
      warn(`${name} is built for ${sizes}. It may not boot.`);
    }
  }
}

function revisionProblem({ minRevision = 0, maxRevision = Infinity }: Image, { revision }: Board): string | undefined {
  if (revision === undefined || (revision >= minRevision && revision <= maxRevision)) return undefined;
  const needed =
    revision < minRevision ? `${formatRevision(minRevision)} or later` : `${formatRevision(maxRevision)} or earlier`;
  return `needs chip revision ${needed}, but this one is ${formatRevision(revision)}`;
}

/** Whether the images run on this revision of the chip and in this much flash. */
export function suitsBoard(pieces: readonly PlacedPiece[], board: Board): boolean {
  const flashBytes = board.flashBytes ?? Number.POSITIVE_INFINITY;
  return pieces.every((piece) => {
    const { image } = piece;
    return Math.max(endOf(piece), image?.flashSize ?? 0) <= flashBytes && !(image && revisionProblem(image, board));
  });
}

/** How far into flash a piece reaches, with the partitions that it declares. */
function endOf({ image, offset, bytes }: PlacedPiece): number {
  return Math.max(offset + bytes.length, ...(image?.partitions?.map((one) => one.offset + one.size) ?? []));
}

/** Refuses pieces that are at the wrong offset, overlap or do not fit. */
export function checkLayout(pieces: readonly PlacedPiece[], board: Board, table: Table | undefined): void {
  for (const [index, piece] of pieces.entries()) {
    checkOffset(piece, board);
    checkRoom(piece, board, table);
    checkContents(piece, board, table);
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
  if (chip === 'ESP8266' && image.flashOffset === undefined && offset > 0) return;
  const place = image.flashOffset === undefined ? 'in an app partition' : `at ${hex(image.flashOffset)}`;
  throw badInput(
    `${name} is of type ${image.type}: on an ${chip} it belongs ${place}, not at ${hex(offset)}.`,
    'Correct the offset. A single file needs none.',
  );
}

/** A server may answer any path with a line of text. A user's own OFFSET=FILE is trusted further than a download. */
function checkContents(piece: PlacedPiece, { chip }: Board, table: Table | undefined): void {
  const { name, offset, bytes, unrecognised, isFromManifest } = piece;
  if (!unrecognised) return;
  const refuse = (place: string): EspctlError =>
    badInput(
      `${name} is ${bytes.length} bytes of ${unrecognised}, and would go to ${hex(offset)}, where ${place} belongs.`,
      'Check that the download returned the real file. --raw writes it as it is.',
    );
  const isText = unrecognised === 'text';
  const bootAt = bootloaderOffset(chip);
  const breaksBoot = [0, bootAt].includes(offset) && bytesAt(piece, bootAt)?.[0] !== IMAGE_MAGIC;
  if (breaksBoot && (isText || isFromManifest)) throw refuse('the bootloader');
  if (!isText || !isFromManifest) return;
  const partition = table?.partitions.find((candidate) => overlap(candidate, { offset, size: 1 }));
  // A firmware may keep text in a partition of a kind of its own.
  if (partition && !/^(0x|undefined)/.test(partition.subtype)) throw refuse(`the partition "${partition.label}"`);
  if (!partition && offset <= 2 * TABLE_OFFSET) throw refuse('firmware');
}

function checkRoom(piece: PlacedPiece, { flashBytes }: Board, table: Table | undefined): void {
  const { name, image, offset, bytes } = piece;
  const tooLarge = (why: string, hint: string): Error =>
    new EspctlError('TOO_LARGE', `${name} is too large: ${why}.`, { hint });
  const end = endOf(piece);
  if (end > (flashBytes ?? 2 ** 28)) {
    const has = flashBytes ? `this board has ${formatBytes(flashBytes)}` : 'no board has that';
    throw tooLarge(`it needs flash up to ${hex(end)}, and ${has}`, 'Get the build for this size of flash.');
  }
  const slot =
    image?.type === 'app' && appSlots(table?.partitions ?? []).find((partition) => partition.offset === offset);
  if (slot && bytes.length > slot.size) {
    const sizes = `${bytes.length} bytes, and the partition "${slot.label}" holds ${slot.size}`;
    throw tooLarge(`it has ${sizes}`, 'Flash the factory image, which has its own partition table.');
  }
}

/** A mistake here cannot be undone on a chip whose fuses are burnt. */
export function checkProtection(
  pieces: readonly PlacedPiece[],
  board: Board,
  table: Table | undefined,
  erase: boolean,
): void {
  const unsafe = (message: string): EspctlError =>
    new EspctlError('UNSAFE', message, { hint: "Update it over the network, or use esptool with the device's keys." });
  if (board.flashEncryption && (erase || pieces.length > 0)) {
    throw unsafe('This board encrypts its flash, so a plain write would leave it unable to boot.');
  }
  if (board.secureBoot && (erase || pieces.some(({ offset }) => offset < (table?.offset ?? TABLE_OFFSET)))) {
    throw unsafe('This board has secure boot on, so replacing its bootloader could ruin it.');
  }
}
