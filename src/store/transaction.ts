import { join } from 'node:path';
import { systemCode } from '../core/errors.js';
import { acquireLock } from './lock.js';
import { removeDrafts, writeAtomically } from './write.js';

const REGISTRY_LOCK = { staleMs: 5000, timeout: { ms: 30_000, message: 'Another espctl keeps the registry locked.' } };

export type WriteFile = (path: string, content: string, mode?: number) => void;

/**
 * Runs `work`, which reads and rewrites `files`, while no other espctl writes in `home`. If this process is suspended
 * and loses the lock, its write fails and `work` runs again on what is stored by then.
 */
export async function transact<T>(
  home: string,
  files: string[],
  signal: AbortSignal,
  work: (write: WriteFile) => T,
): Promise<T> {
  for (;;) {
    const lock = await acquireLock(join(home, 'registry.lock'), REGISTRY_LOCK, signal);
    let isOvertaken = false;
    const beforeRename = (): void => {
      if (!lock.isHeld()) throw new Error('The lock was taken over.');
    };
    const write: WriteFile = (path, content, mode) => {
      try {
        writeAtomically(path, content, mode, { beforeRename, inheritsOwner: true });
      } catch (error) {
        const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
        isOvertaken = !lock.isHeld() || (systemCode(cause) === 'ENOENT' && cause?.syscall === 'rename');
        throw error;
      }
    };
    try {
      // An earlier holder may be suspended between its last check and its rename, which fails without the draft.
      for (const file of files) removeDrafts(file);
      return work(write);
    } catch (error) {
      if (!isOvertaken) throw error;
    } finally {
      lock.release();
    }
  }
}
