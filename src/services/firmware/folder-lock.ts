import { join } from 'node:path';
import { acquireLock } from '../../store/lock.js';

const STALE_MS = 10_000;

/** Runs long `work` while no other espctl works in `folder`, which is created if need be. */
export async function withFolder<T>(
  folder: string,
  signal: AbortSignal,
  onWait: () => void,
  work: () => Promise<T>,
): Promise<T> {
  const lock = await acquireLock(join(folder, 'lock'), { staleMs: STALE_MS, onWait }, signal);
  try {
    return await work();
  } finally {
    lock.release();
  }
}
