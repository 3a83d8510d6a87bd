import { EspctlError } from '../../core/errors.js';
import type { Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { readElf } from '../crash/elf.js';
import { checkWifi } from '../provision/wifi.js';
import { choosePorts } from '../serial/choose-port.js';
import { checkBackupName } from './backup.js';
import { type BoardOptions, type Flashed, flashBoard } from './board.js';
import type { DataChoice } from './data-piece.js';
import { loadSource, type SourceChoice } from './source.js';

export interface FlashOptions extends SourceChoice, DataChoice, BoardOptions {
  /** With none, the user picks. */
  ports: string[];
  /** A folder to write as the board's file system. */
  data?: string;
  erase: boolean;
  backup?: string;
  /** The ELF file for decoding a crash. */
  elf?: string;
}

const CONNECT_MS = 30_000;

/** Flashes the boards on one or more ports at once. Whatever needs no board is checked before any is touched. */
export async function flash(session: Session, options: FlashOptions): Promise<Result<Flashed>[]> {
  const { sources, data, erase, backup, raw } = options;
  const writes = sources.length > 0 || data !== undefined || erase;
  if (!writes && backup === undefined) {
    throw new EspctlError('USAGE', 'There is nothing to flash.', {
      hint: 'Name a profile, an image or a manifest, or give --data, --erase or --backup.',
    });
  }
  const source = await loadSource(session, options, options.adopt !== undefined);
  const files =
    data === undefined ? undefined : await (await import('./data-folder.js')).readDataFolder(session, data, raw);
  const elf = options.elf === undefined ? undefined : await readElf(options.elf, session.signal);
  const ports = await choosePorts(session, options.ports);
  if (backup !== undefined) checkBackupName(backup, ports.length);
  if (options.adopt?.name !== undefined && ports.length > 1) {
    throw new EspctlError('USAGE', 'Several boards cannot share one --name.', { hint: 'Leave it out, or use --tag.' });
  }
  const wifi = options.wifi && (await checkWifi(session, options.wifi));
  // Planning resets the board, so a run that can never get consent stops before it.
  if (writes && !session.ui.prompter) {
    await session.consent(`reflash ${listed(ports.map(({ path }) => path))}, which can wipe the settings stored there`);
  }
  return runEach(session, ports, (port) => {
    const task = createTask(session, port.path, CONNECT_MS);
    return runTask(task, (signal) => flashBoard(task, port, { ...options, source, files, wifi, elf }, signal));
  });
}
