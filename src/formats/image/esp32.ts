import { digest, ImageFault, isErased, textAt } from './bytes.js';
import { bootloaderOffset, type Chip, chipWithId, findChip, type UnknownChip } from './chips.js';
import type { AppDescription, Contents } from './contents.js';
import {
  appSlots,
  type Partition,
  readPartitions,
  startsWithTable,
  TABLE_OFFSET,
  TABLE_OFFSETS,
} from './partitions.js';
import { checkSegments, flashModeOf, IMAGE_MAGIC, requireLength } from './segments.js';

const HEADER_BYTES = 24;
const DESCRIPTOR_OFFSET = 0x20;
const DESCRIPTOR_END = 0xd0;
const DESCRIPTOR_MAGIC = 0xabcd5432;
const ANY_REVISION = 0xffff;

type Executable = Omit<Contents, 'type' | 'chip'> & { chip: Chip | UnknownChip };

/** Reads an app, a bootloader, or a merged file. `start` is where its first header lies, after any padding. */
export function readEsp32(file: Buffer, start: number): Contents {
  const first = readExecutable(file.subarray(start));
  if (first.project !== undefined && start === 0) return { type: 'app', ...first };

  const chip = findChip(first.chip);
  const flashOffset = chip ? bootloaderOffset(chip) - start : 0;
  if (flashOffset < 0 || first.project !== undefined) {
    throw new ImageFault(`merged wrongly: it has no bootloader where an ${first.chip} looks for one`);
  }
  const firstEnd = start + checkSegments(file.subarray(start), HEADER_BYTES);
  const tableOffset = TABLE_OFFSETS.find(
    (offset) => offset - flashOffset >= firstEnd && startsWithTable(file.subarray(offset - flashOffset)),
  );
  if (tableOffset === undefined) {
    // No bootloader reaches this size; apps from before ESP-IDF 3.2 have no descriptor.
    const isOldApp = start === 0 && firstEnd > 2 * TABLE_OFFSET;
    return isOldApp ? { type: 'app', ...first } : { type: 'bootloader', ...first, flashOffset };
  }
  const partitions = readPartitions(file.subarray(tableOffset - flashOffset));
  const [app] = readApps(file, flashOffset, partitions, first.chip);
  return { type: app ? 'factory' : 'bootloader', ...first, ...app, flashOffset, tableOffset, partitions };
}

/** Checks each app that a merged file holds. A slot may be left erased. */
function readApps(file: Buffer, flashOffset: number, partitions: Partition[], chip: string): Executable[] {
  return appSlots(partitions).flatMap(({ label, offset, size }, index) => {
    const slot = file.subarray(offset - flashOffset, offset - flashOffset + size);
    if (slot[0] !== IMAGE_MAGIC) {
      if (index > 0 || isErased(slot)) return [];
      throw new ImageFault(`merged wrongly: its partition "${label}" does not start with an app`);
    }
    const app = readExecutable(slot);
    if (app.chip !== chip) throw new ImageFault(`merged wrongly: an ${chip} bootloader with an ${app.chip} app`);
    return [app];
  });
}

function readExecutable(image: Buffer): Executable {
  requireLength(image, HEADER_BYTES);
  const end = checkSegments(image, HEADER_BYTES);
  if (image[23] === 1) {
    requireLength(image, end + 32);
    if (image.toString('hex', end, end + 32) !== digest('sha256', image.subarray(0, end))) {
      throw new ImageFault('corrupt: its SHA-256 is wrong');
    }
  }
  const chip = chipWithId(image.readUInt16LE(12));
  const maxRevision = image.readUInt16LE(17);
  return {
    chip,
    flashMode: flashModeOf(image),
    flashSize: 2 ** (20 + (image.readUInt8(3) >> 4)),
    // Older builds fill in only the one-byte field before it, which on an ESP32 counts major revisions.
    minRevision: image.readUInt16LE(15) || image.readUInt8(14) * (chip === 'ESP32' ? 100 : 1),
    maxRevision: maxRevision === 0 || maxRevision === ANY_REVISION ? undefined : maxRevision,
    ...readDescriptor(image.subarray(0, end)),
  };
}

function readDescriptor(image: Buffer): AppDescription | undefined {
  if (image.length < DESCRIPTOR_END || image.readUInt32LE(DESCRIPTOR_OFFSET) !== DESCRIPTOR_MAGIC) return undefined;
  return {
    project: textAt(image, 0x50, 32),
    version: textAt(image, 0x30, 32),
    built: `${textAt(image, 0x80, 16)} ${textAt(image, 0x70, 16)}`.trim(),
    idfVersion: textAt(image, 0x90, 32),
    elfSha256: image.toString('hex', 0xb0, DESCRIPTOR_END),
  };
}
