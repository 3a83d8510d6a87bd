import { type ChildProcess, spawn } from 'node:child_process';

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
