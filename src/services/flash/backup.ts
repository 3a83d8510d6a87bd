import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { badInput, EspctlError, fileError } from '../../core/errors.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Board } from '../../protocols/loader/board.js';
import type { Loader } from '../../protocols/loader/loader.js';
import { writeAtomically } from '../../store/files.js';

const MAC_PLACEHOLDER = '{mac}';

export interface Backup {
  path: string;
  size: number;
}

/** Checks `--backup` before minutes are spent on reading. */
export function checkBackupName(name: string, boards: number): void {
  if (name.trim() === '') throw badInput('--backup is empty.', 'Is a shell variable unset?');
  if (boards > 1 && !name.includes(MAC_PLACEHOLDER)) {
    throw badInput('Several boards cannot share one backup file.', `Put ${MAC_PLACEHOLDER} in its name.`);
  }
  if (existsSync(name)) throw badInput(`${name} exists, and may be the only backup.`, 'Choose another name.');
  try {
    accessSync(dirname(resolve(name)), constants.W_OK);
  } catch (error) {
    throw fileError(error, 'write into', dirname(resolve(name)), 'BAD_INPUT');
  }
}

export function planBackup(name: string, { mac, flashBytes }: Board): Backup {
  if (flashBytes === undefined) {
    throw new EspctlError('UNSUPPORTED', 'The flash chip does not report its size, so it cannot be backed up.', {
      hint: 'Check that nothing is wired to its pins, or read it with esptool.',
    });
  }
  const path = name.replaceAll(MAC_PLACEHOLDER, (mac ?? 'unknown').replaceAll(':', ''));
  checkBackupName(path, 1);
  return { path, size: flashBytes };
}

export async function takeBackup(loader: Loader, { path, size }: Backup, context: TaskContext): Promise<void> {
  const flash = await loader.read(0, size, (done) => context.progress('Reading the flash', done / size));
  // The file contains the board's WiFi password.
  writeAtomically(path, flash, 0o600);
}
