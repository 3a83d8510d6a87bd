import { closeSync, openSync, rmSync, statSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileError, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { inheritOwner } from './owner.js';

/**
 * A moment is the modification time of an empty file in `seen/`. Setting it is one system call and takes no lock, so a
 * run over a fleet can note every device, and runs at the same time cannot lose each other's notes.
 *
 * `last` is when the device last answered. `awaited` is when espctl first missed a sleeper that it has never seen.
 */
export type Moment = 'last' | 'awaited';

const pathOf = (home: string, id: string, moment: Moment): string =>
  join(home, 'seen', `${encodeURIComponent(id)}.${moment}`);

export function readMoment(home: string, id: string, moment: Moment): Date | undefined {
  const path = pathOf(home, id, moment);
  try {
    return statSync(path, { throwIfNoEntry: false })?.mtime;
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

function create(path: string): void {
  makeFolder(dirname(path), 0o700);
  inheritOwner(dirname(path));
  closeSync(openSync(path, 'a'));
  inheritOwner(path);
}

export function writeMoment(home: string, id: string, moment: Moment, time: Date): void {
  const path = pathOf(home, id, moment);
  try {
    try {
      utimesSync(path, time, time);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
      create(path);
      utimesSync(path, time, time);
    }
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

export function discardMoments(home: string, id: string): void {
  for (const moment of ['last', 'awaited'] as const) rmSync(pathOf(home, id, moment), { force: true });
}
