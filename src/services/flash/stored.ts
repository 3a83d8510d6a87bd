import { ImageFault, SECTOR_BYTES } from '../../protocols/image/bytes.js';
import { type Partition, readPartitions, startsWithTable, TABLE_OFFSET } from '../../protocols/image/partitions.js';
import type { Board } from '../../protocols/loader/board.js';
import type { Loader } from '../../protocols/loader/loader.js';
import { overlap, type Range } from './piece.js';

/** The kinds of partition in which firmware keeps settings and files. */
const STORAGE = ['nvs', 'spiffs', 'littlefs', 'fat'];

/** The partition table on the board. Undefined when it has none that can be read. */
export async function readBoardTable(loader: Loader, board: Board): Promise<Partition[] | undefined> {
  if (board.chip === 'ESP8266' || board.flashEncryption) return undefined;
  const sector = await loader.read(TABLE_OFFSET, SECTOR_BYTES);
  try {
    return startsWithTable(sector) ? readPartitions(sector) : undefined;
  } catch (error) {
    if (error instanceof ImageFault) return undefined;
    throw error;
  }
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
