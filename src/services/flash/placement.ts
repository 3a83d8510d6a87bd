import { badInput } from '../../core/errors.js';
import { ERASED, hex, words } from '../../formats/image/bytes.js';
import { appSlots, type Partition, TABLE_OFFSET } from '../../formats/image/partitions.js';
import type { Piece, PlacedPiece } from './piece.js';

/** A partition table, and where in flash it is. */
export interface Table {
  offset: number;
  partitions: Partition[];
}

/** The otadata entry that selects `ota_0`: sequence number 1, no label, no state, and the CRC of that number. */
const SELECT_OTA_0 = Buffer.concat([words(1), Buffer.alloc(24, ERASED), words(0x4743989a)]);

/** The partition table that the pieces contain, if any. One that comes alone replaces the board's. */
export function tableAmong(pieces: readonly Piece[], onBoard: Table | undefined): Table | undefined {
  const { image, offset } = pieces.find((piece) => piece.image?.partitions) ?? {};
  if (!image?.partitions) return undefined;
  return { offset: image.tableOffset ?? offset ?? onBoard?.offset ?? TABLE_OFFSET, partitions: image.partitions };
}

/** Places a file that came alone. An app goes into the first slot that it fits, which is made the one to boot. */
export function place(piece: Piece, table: Table | undefined): PlacedPiece[] {
  if (piece.offset !== undefined) return [{ ...piece, offset: piece.offset }];
  if (table && piece.image?.type === 'partition-table') return [{ ...piece, offset: table.offset }];
  const partitions = table?.partitions ?? [];
  const otadata = partitions.find(({ type, subtype }) => type === 'data' && subtype === 'ota');
  const [factory, firstOta] = ['factory', 'ota_0'].map((wanted) =>
    appSlots(partitions).find(({ subtype }) => subtype === wanted),
  );
  // Tasmota keeps a small recovery app in the factory slot.
  const needsOtaSlot =
    factory && firstOta && otadata && piece.bytes.length > factory.size && firstOta.size > factory.size;
  const slot = needsOtaSlot ? firstOta : (factory ?? firstOta);
  if (!slot) throw noPlaceFor(piece);
  const app = { ...piece, offset: slot.offset };
  if (!otadata) return [app];
  // With blank otadata the bootloader starts the factory app, or else the one in `ota_0`.
  const bytes = Buffer.alloc(otadata.size, ERASED);
  if (needsOtaSlot) SELECT_OTA_0.copy(bytes);
  return [app, { name: 'otadata', offset: otadata.offset, bytes }];
}

function noPlaceFor({ name, image }: Piece): Error {
  if (image?.chip === 'ESP8266') {
    return badInput(
      `${name} is an app that needs the bootloader of its SDK, which decides its place.`,
      'Name every part as OFFSET=FILE, such as 0=boot.bin 0x1000=user1.bin.',
    );
  }
  return badInput(
    `${name} is an app alone, and the board has no partition table that gives it a place.`,
    `Flash the factory image instead, or name every part: OFFSET=FILE, with the app usually at ${hex(0x10000)}.`,
  );
}
