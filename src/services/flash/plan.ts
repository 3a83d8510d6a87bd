import type { VolumeFile } from '../../formats/filesystem/volume.js';
import type { Board } from '../../protocols/loader/board.js';
import type { Loader } from '../../protocols/loader/loader.js';
import type { Port } from '../../protocols/serial/ports.js';
import type { Task } from '../../runtime/task.js';
import { type Backup, planBackup } from './backup.js';
import { warnIfUnbootable } from './bootable.js';
import { checkChip, checkLayout, checkProtection } from './checks.js';
import { type DataChoice, dataPiece } from './data-piece.js';
import { type PlacedPiece, rangeOf } from './piece.js';
import { place, tableAmong } from './placement.js';
import type { Source } from './source.js';
import { findWiped, readBootFiles } from './stored.js';

/** What is to be done to every board. */
export interface FlashWork extends DataChoice {
  source: Source;
  files?: VolumeFile[];
  erase: boolean;
  backup?: string;
}

/** What will be done to one board, all of it checked. */
export interface FlashPlan {
  backup: Backup | undefined;
  erase: boolean;
  pieces: PlacedPiece[];
  /** The stored settings and files that will be lost. */
  wiped: string[];
}

const WHOLE_FLASH = { offset: 0, size: Number.POSITIVE_INFINITY };

/** Reads the board, and writes nothing. */
export async function planFlash(
  work: FlashWork,
  loader: Loader,
  board: Board,
  port: Port,
  task: Task,
  signal: AbortSignal,
): Promise<FlashPlan> {
  const { source, files, erase } = work;
  const { warn } = task;
  const backup = work.backup === undefined ? undefined : planBackup(work.backup, board);
  const firmware = await source(board, port, task, signal);
  checkChip(firmware, board, warn);

  const before = await readBootFiles(loader, board);
  const oldTable = before.table;
  const table = tableAmong(firmware, oldTable) ?? (erase ? undefined : oldTable);
  const pieces = firmware.flatMap((piece) => place(piece, table));
  if (files) pieces.push(await dataPiece(files, work, board.chip, table?.partitions, task, signal));
  checkLayout(pieces, board, table);
  checkProtection(pieces, board, table, erase);
  warnIfUnbootable(pieces, board, { hasBootloader: before.hasBootloader && !erase, table }, warn);

  const wiped = await findWiped(loader, oldTable?.partitions ?? [], erase ? [WHOLE_FLASH] : pieces.map(rangeOf));
  // Without a table, only what was asked for is known to be lost.
  if (!oldTable && (erase || (files && board.chip === 'ESP8266'))) wiped.push(erase ? 'all flash' : 'file system');
  return { backup, erase, pieces, wiped };
}
