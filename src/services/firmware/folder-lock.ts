import { join } from 'node:path';
import { poll } from '../../core/async.js';
import { fileError, systemCode } from '../../core/errors.js';
import { makeFolder } from '../../core/folders.js';

/** The holder touches its lock twice in this time, so an older one was left by a process that died. */
const STALE_MS = 10_000;
const RETRY_MS = 250;

/** Runs long `work` while no other espctl works in `folder`, which is created if need be. */
export async function withFolder<T>(
  folder: string,
  signal: AbortSignal,
  onWait: () => void,
  work: () => Promise<T>,
): Promise<T> {
  const { default: lockfile } = await import('proper-lockfile');
  const options = { lockfilePath: join(folder, 'lock'), stale: STALE_MS, onCompromised: () => {} };
  const release = await poll(RETRY_MS, signal, async () => {
    try {
      makeFolder(folder);
      return await lockfile.lock(folder, options);
    } catch (error) {
      if (systemCode(error) !== 'ELOCKED') throw fileError(error, 'write in', folder);
      onWait();
      return undefined;
    }
  });
  try {
    return await work();
  } finally {
    // It fails only when the lock went stale, as after the computer slept, and then there is nothing to release.
    await release().catch(() => {});
  }
}
