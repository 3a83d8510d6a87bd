import { formatDuration } from './duration.js';
import { EspctlError, hasCode, isUnreachable } from './errors.js';

// Every signal in espctl aborts with an EspctlError as its reason, and these helpers reject with that reason.

/** Calls `listener` when the signal aborts, or at once if it has. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  if (signal.aborted) listener();
  else signal.addEventListener('abort', listener, { once: true });
  return () => signal.removeEventListener('abort', listener);
}

/** Waits for a promise that cannot be cancelled itself, but no longer than the signal allows. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = onAbort(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(stop);
  });
}

export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout;
  const elapsed = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, ms));
  });
  return abortable(elapsed, signal).finally(() => clearTimeout(timer));
}

export function timeoutError(ms: number): EspctlError {
  return new EspctlError('TIMEOUT', `No answer within ${formatDuration(ms)}.`, {
    hint: 'Check that it is powered and on the network, or allow more time with --timeout.',
  });
}

/** Runs `work` with a signal that follows `parent`, aborts with TIMEOUT after `ms`, and aborts when it is over. */
export async function withTimeout<T>(
  ms: number,
  parent: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(timeoutError(ms)), ms);
  const stop = onAbort(parent, () => controller.abort(parent.reason));
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    stop();
    controller.abort(timeoutError(ms));
  }
}

/** Like {@link withTimeout}, for an answer that may never come: returns undefined when `ms` has passed. */
export async function within<T>(
  ms: number,
  parent: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await withTimeout(ms, parent, work);
  } catch (error) {
    if (hasCode(error, 'TIMEOUT') && !parent.aborted) return undefined;
    throw error;
  }
}

/** Asks again and again until `attempt` returns a value, also while the other side is away. */
export async function poll<T>(everyMs: number, signal: AbortSignal, attempt: () => Promise<T | undefined>): Promise<T> {
  for (;;) {
    try {
      const value = await attempt();
      if (value !== undefined) return value;
    } catch (error) {
      if (!isUnreachable(error)) throw error;
    }
    await sleep(everyMs, signal);
  }
}

/** Replaces the plain "no answer" of a deadline with an error that says what was awaited. */
export async function explainTimeout<T>(work: Promise<T>, explain: () => EspctlError): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw hasCode(error, 'TIMEOUT') ? explain() : error;
  }
}

/** Maps items with at most `limit` under way at once, and keeps their order. */
export async function mapLimit<T, R>(items: readonly T[], limit: number, work: (item: T) => Promise<R>): Promise<R[]> {
  const results = new Array<R>(items.length);
  const waiting = items.entries();
  const worker = async (): Promise<void> => {
    for (const [index, item] of waiting) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, worker));
  return results;
}

/** Returns a function that runs its tasks one after another. */
export function oneAtATime(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => {});
    return result;
  };
}

/** Runs `send` one call at a time. Of the calls that wait only the latest is made; those it overtook give false. */
export function latestOnly<T>(
  send: (value: T, signal: AbortSignal) => Promise<boolean>,
): (value: T, signal: AbortSignal) => Promise<boolean> {
  const inTurn = oneAtATime();
  let latest = 0;
  return (value, signal) => {
    const call = ++latest;
    return inTurn(async () => call === latest && send(value, signal));
  };
}
