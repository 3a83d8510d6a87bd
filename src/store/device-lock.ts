import { AsyncLocalStorage } from 'node:async_hooks';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Identity } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import { NO_DEADLINE } from '../core/step.js';
import type { TaskContext } from '../core/task-context.js';
import { acquireLock, type Lock } from './lock.js';

const STALE_MS = 10_000;
const MIN_WAIT_MS = 30_000;

/** What the lock needs of a task. */
export interface LockingTask extends Pick<TaskContext, 'defer' | 'progress' | 'step' | 'timeoutMs'> {
  session: { store: { home: string } };
}

/** The locks that the calling code runs under, by path. */
const heldLocks = new AsyncLocalStorage<ReadonlyMap<string, Lock>>();

/** Names a board in file names. It is the same whether or not the board is adopted. */
export function fileKeyOf({ mac, address, routes }: Identity): string {
  return createHash('sha256')
    .update(mac ?? address ?? `${routes.mqtt?.name}`)
    .digest('hex')
    .slice(0, 16);
}

/**
 * Runs `work` while no other run changes this device's settings or firmware. It may be nested: an inner call does not
 * wait, and throws if the lock was lost in the meantime.
 */
export async function withDeviceLock<T>(
  task: LockingTask,
  device: Identity,
  work: () => Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  const { store } = task.session;
  const path = join(store.home, `device-${fileKeyOf(device)}.lock`);
  const held = heldLocks.getStore() ?? new Map<string, Lock>();
  if (held.get(path)?.isHeld()) return work();
  if (held.has(path)) {
    throw new EspctlError('STORE_LOCKED', 'Another espctl took over the device while this one was suspended.', {
      hint: 'Run the command again.',
    });
  }
  const options = {
    staleMs: STALE_MS,
    timeout: {
      ms: Math.max(MIN_WAIT_MS, task.timeoutMs),
      message: "Another espctl is changing this device's settings or firmware.",
    },
    onWait: () => task.progress('Waiting for another espctl'),
  };
  const lock = await task.step(signal, NO_DEADLINE, () => acquireLock(path, options, signal));
  // A task that passes its deadline ends without waiting for its work.
  task.defer(lock.release);
  try {
    return await heldLocks.run(new Map(held).set(path, lock), work);
  } finally {
    lock.release();
  }
}
