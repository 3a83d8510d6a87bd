import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmdirSync, statSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sleep } from '../core/async.js';
import { EspctlError, fileError, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { despiteReaders } from './busy.js';
import { inheritOwner } from './owner.js';

// A lock is a folder that holds one entry, named uniquely for its holder. A stale lock is broken by removing that
// entry, so a run that is slow to break it cannot remove the lock of the next holder, and a holder can see its loss.

export interface Lock {
  /** False once another run has taken it over, as happens while this process is suspended. */
  isHeld(): boolean;
  release(): void;
}

export interface LockOptions {
  /** A lock that its holder has not touched for this long is taken over. */
  staleMs: number;
  /** Left out, the wait lasts as long as the holder lives. */
  timeout?: { ms: number; message: string };
  onWait?(): void;
}

/** Returns undefined where the operation lost a race with another run. */
function unlessRaced<T>(operation: () => T): T | undefined {
  try {
    return despiteReaders(operation);
  } catch (error) {
    if (['ENOENT', 'EEXIST', 'ENOTEMPTY'].includes(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}

function remove(path: string, holders: string[]): void {
  for (const folder of [...holders.map((holder) => join(path, holder)), path]) unlessRaced(() => rmdirSync(folder));
}

function tryToTake(path: string, holder: string): boolean {
  try {
    despiteReaders(() => mkdirSync(path));
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    throw error;
  }
  const holders = unlessRaced(() => {
    inheritOwner(path);
    mkdirSync(join(path, holder));
    return readdirSync(path);
  });
  if (holders?.join() === holder) return true;
  remove(path, [holder]);
  return false;
}

/** Returns a function that removes the lock if it is stale. One dated in the future must be seen to stand still. */
function staleLockBreaker(path: string, staleMs: number): () => void {
  let seen = { touchedAt: Number.NaN, since: 0 };
  return () =>
    unlessRaced(() => {
      const holders = readdirSync(path);
      const touchedAt = statSync(path).mtimeMs;
      if (touchedAt !== seen.touchedAt) seen = { touchedAt, since: performance.now() };
      if (Math.max(Date.now() - touchedAt, performance.now() - seen.since) > staleMs) remove(path, holders);
    });
}

function hold(path: string, holder: string, staleMs: number): Lock {
  const isHeld = (): boolean => existsSync(join(path, holder));
  const whileHeld = (operation: () => void): void => {
    try {
      if (isHeld()) operation();
    } catch {
      // The lock then goes stale, and the next run takes it over.
    }
  };
  const heartbeat = setInterval(() => whileHeld(() => utimesSync(path, new Date(), new Date())), staleMs / 5).unref();
  return {
    isHeld,
    release() {
      clearInterval(heartbeat);
      whileHeld(() => remove(path, [holder]));
    },
  };
}

/** Waits for the lock at `path`, whose parent folder is created if need be. */
export async function acquireLock(path: string, options: LockOptions, signal: AbortSignal): Promise<Lock> {
  const { staleMs, timeout, onWait } = options;
  const holder = `${process.pid}-${randomUUID()}`;
  const breakIfStale = staleLockBreaker(path, staleMs);
  const startedAt = performance.now();
  for (;;) {
    try {
      makeFolder(dirname(path), 0o700);
      if (tryToTake(path, holder)) return hold(path, holder, staleMs);
      breakIfStale();
    } catch (error) {
      throw fileError(error, 'write in', dirname(path));
    }
    if (timeout && performance.now() - startedAt > timeout.ms) {
      const hint = `Try again when it has finished. If no other espctl is running, remove ${path}.`;
      throw new EspctlError('STORE_LOCKED', timeout.message, { hint, maybeApplied: false });
    }
    onWait?.();
    await sleep(5 + Math.random() * 40, signal);
  }
}
