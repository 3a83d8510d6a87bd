import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortable } from '../core/async.js';

/** How long a process gets to wind up before it is killed. */
export const STOP_GRACE_MS = 3000;

/** The options of `spawn` for a child that {@link endTree} can end. On Windows `detached` would open a console. */
export const asTree = (): { detached: boolean } => ({ detached: process.platform !== 'win32' });

/** Ends a child and all that it started. Windows has no gentle way. */
export function endTree({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return;
  try {
    if (process.platform !== 'win32') process.kill(-pid, signal);
    else spawn('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' }).on('error', () => {});
  } catch {
    // It has ended by itself.
  }
}

/** A negative id asks about a process group. */
export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Asking is not enough: a process may ignore SIGTERM, and one that starts just after it never gets it. */
async function stopTree(child: ChildProcess): Promise<void> {
  if (child.pid === undefined) return;
  const tree = process.platform === 'win32' ? child.pid : -child.pid;
  endTree(child, 'SIGTERM');
  const deadline = performance.now() + STOP_GRACE_MS;
  while (isAlive(tree)) {
    if (performance.now() > deadline) return endTree(child, 'SIGKILL');
    await sleep(20);
  }
}

/** Waits for a child to end. If the signal aborts first, stops its whole tree and rejects with the signal's reason. */
export async function awaitTree<T>(child: ChildProcess, ended: Promise<T>, signal: AbortSignal): Promise<T> {
  try {
    return await abortable(ended, signal);
  } finally {
    if (signal.aborted) await stopTree(child);
  }
}
