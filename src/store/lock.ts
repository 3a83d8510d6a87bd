import { join } from 'node:path';
import { sleep } from '../core/async.js';
import { EspctlError, fileError, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { despiteReaders } from './busy.js';

/** A lock this old was left by a process that died. */
const STALE_MS = 5000;
const PATIENCE_MS = 30_000;

/** Runs `work` while no other espctl writes in `folder`. It is synchronous, so the lock is held only briefly. */
export async function withLock<T>(folder: string, signal: AbortSignal, work: () => T): Promise<T> {
  const { default: lockfile } = await import('proper-lockfile');
  const lockfilePath = join(folder, 'registry.lock');
  const giveUpAt = Date.now() + PATIENCE_MS;
  let release: (() => void) | undefined;
  while (!release) {
    try {
      makeFolder(folder, 0o700);
      release = despiteReaders(() => lockfile.lockSync(folder, { lockfilePath, stale: STALE_MS, realpath: false }));
    } catch (error) {
      if (systemCode(error) !== 'ELOCKED') throw fileError(error, 'write in', folder);
      if (Date.now() > giveUpAt) {
        const hint = `If no other espctl is running, remove ${lockfilePath}.`;
        throw new EspctlError('STORE_LOCKED', 'Another espctl keeps the registry locked.', { hint });
      }
      await sleep(5 + Math.random() * 40, signal);
    }
  }
  try {
    return work();
  } finally {
    release();
  }
}
