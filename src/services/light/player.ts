import { onAbort, sleep } from '../../core/async.js';

/** Brightness levels of equal length, in percent. */
export interface Score {
  levels: number[];
  stepMs: number;
  repeats: boolean;
}

/**
 * Calls `show` at each change of level, until the score ends, `forMs` has passed or the signal aborts. Steps are
 * timed from the start, so delays do not add up, and a slow `show` holds up no later step.
 *
 * A `show` that fails ends the playing. The result says whether each level has been reported at least once; it is a
 * function because the last report may still be on its way.
 */
export async function play(
  { levels, stepMs, repeats }: Score,
  show: (level: number) => Promise<boolean>,
  forMs: number,
  signal: AbortSignal,
): Promise<() => boolean> {
  const stop = new AbortController();
  const stopListening = onAbort(signal, () => stop.abort(signal.reason));
  const confirmations = new Map<number, boolean>();
  const endMs = Math.min(forMs, repeats ? Number.POSITIVE_INFINITY : levels.length * stepMs);
  const startedAt = performance.now();
  const elapsed = (): number => performance.now() - startedAt;
  let shown: number | undefined;
  try {
    for (let step = 0; step * stepMs < endMs; step = Math.max(step + 1, Math.floor(elapsed() / stepMs))) {
      const level = levels[step % levels.length] ?? 0;
      if (level !== shown) {
        shown = level;
        if (!confirmations.has(level)) confirmations.set(level, false);
        show(level).then(
          (isReported) => isReported && confirmations.set(level, true),
          (error: unknown) => stop.abort(error),
        );
      }
      await sleep(Math.min((step + 1) * stepMs, endMs) - elapsed(), stop.signal);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    stopListening();
  }
  return () => [...confirmations.values()].every(Boolean);
}
