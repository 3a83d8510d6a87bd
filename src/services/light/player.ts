import { onAbort, sleep } from '../../core/async.js';
import type { Keyframes } from './keyframes.js';

export interface Timing {
  forMs: number;
  /** The `performance.now()` at which a cycle began, or at which the first will. Left out, it begins now. */
  origin?: number;
}

/** The levels that were played, and those that the light reported. Late reports are still added. */
export interface PlaybackStats {
  played: Set<number>;
  reported: Set<number>;
}

/**
 * Calls `show` at each change of level, until the keyframes end, its time is up or the signal aborts. Steps are timed
 * from the origin, so delays do not add up, and a slow `show` holds up no later step. One that fails ends the playback.
 */
export async function play(
  { levels, stepMs, repeats }: Keyframes,
  show: (level: number) => Promise<boolean>,
  { forMs, origin = performance.now() }: Timing,
  signal: AbortSignal,
): Promise<PlaybackStats> {
  const stop = new AbortController();
  const stopListening = onAbort(signal, () => stop.abort(signal.reason));
  const stats: PlaybackStats = { played: new Set(), reported: new Set() };
  const position = (): number => performance.now() - origin;
  const dueStep = (): number => Math.floor(position() / stepMs);
  const end = Math.min(position() + forMs, repeats ? Number.POSITIVE_INFINITY : levels.length * stepMs);
  let shown: number | undefined;
  try {
    if (position() < 0) await sleep(Math.min(0, end) - position(), stop.signal);
    for (let step = Math.max(0, dueStep()); step * stepMs < end; step = Math.max(step + 1, dueStep())) {
      const level = levels[step % levels.length] ?? 0;
      if (level !== shown) {
        shown = level;
        stats.played.add(level);
        show(level).then(
          (isReported) => isReported && stats.reported.add(level),
          (error: unknown) => stop.abort(error),
        );
      }
      await sleep(Math.min((step + 1) * stepMs, end) - position(), stop.signal);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    stopListening();
  }
  return stats;
}
