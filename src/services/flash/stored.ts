import { ImageFault } from '../../formats/image/bytes.js';
import { bootloaderOffset } from '../../formats/image/chips.js';
import {
  type Partition,
  readPartitions,
  startsWithTable,
  TABLE_BYTES,
  TABLE_OFFSET,
  TABLE_OFFSETS,
} from '../../formats/image/partitions.js';
import { IMAGE_MAGIC } from '../../formats/image/segments.js';
import type { Board } from '../../protocols/loader/board.js';
import type { Loader } from '../../protocols/loader/loader.js';
import { overlap, type Range } from './piece.js';
import type { Table } from './placement.js';

/** The kinds of partition in which firmware keeps settings and files. */
const STORAGE = ['nvs', 'spiffs', 'littlefs', 'fat'];

/** What the board has in flash to start an app with. */
export interface BootFiles {
  hasBootloader: boolean;
  /** Undefined when there is none that can be read. */
  table: Table | undefined;
}

export async function readBootFiles(loader: Loader, { chip, flashEncryption }: Board): Promise<BootFiles> {
  if (chip === 'ESP8266' || flashEncryption) return { hasBootloader: true, table: undefined };
  const hasBootloader = (await loader.read(bootloaderOffset(chip), 4))[0] === IMAGE_MAGIC;
  for (const offset of hasBootloader ? TABLE_OFFSETS : [TABLE_OFFSET]) {
    if (!startsWithTable(await loader.read(offset, 4))) continue;
    try {
      return { hasBootloader, table: { offset, partitions: readPartitions(await loader.read(offset, TABLE_BYTES)) } };
    } catch (error) {
      if (!(error instanceof ImageFault)) throw error;
    }
  }
  return { hasBootloader, table: undefined };
}

/** The labels of the partitions that hold something now, and that writing `ranges` would wipe. */
export async function findWiped(
  loader: Loader,
  table: readonly Partition[],
  ranges: readonly Range[],
): Promise<string[]> {
  const wiped: string[] = [];
  for (const partition of table) {
    const isHit = STORAGE.includes(partition.subtype) && ranges.some((range) => overlap(range, partition));
    if (isHit && !(await loader.isErased(partition.offset, partition.size))) wiped.push(partition.label);
  }
  return wiped;
}
