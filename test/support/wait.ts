import { setTimeout as sleep } from 'node:timers/promises';

/** Waits until `check` gives something truthy, and gives that. */
export async function until<T>(check: () => T | Promise<T>, what = check.toString(), ms = 30_000) {
  const deadline = Date.now() + ms;
  for (;;) {
    const value = await check();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${what}`);
    await sleep(15);
  }
}

/** A signal that never aborts. */
export const never = new AbortController().signal;
