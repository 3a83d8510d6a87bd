import { sleep } from '../../core/async.js';
import type { Frame } from '../../protocols/pixels/frame.js';
import type { Source } from './sources.js';

export interface StreamStats {
  frames: number;
  /** Frames that went out more than half a period after their time, or were left out to catch up. */
  late: number;
  seconds: number;
}

/** Sends a source's frames at a steady rate, each timed from the start, until it ends, time is up or the signal aborts. */
export async function pace(
  source: Source,
  send: (frame: Frame) => Promise<void>,
  { fps, forMs }: { fps: number; forMs: number },
  signal: AbortSignal,
): Promise<StreamStats> {
  const periodMs = 1000 / fps;
  const startedAt = performance.now();
  const elapsed = (): number => performance.now() - startedAt;
  let [frames, late] = [0, 0];
  try {
    for (let tick = 0; tick < (forMs * fps) / 1000; ) {
      const frame = source(tick / fps);
      if (!frame) break;
      await send(frame);
      frames++;
      if (elapsed() > (tick + 0.5) * periodMs) late++;
      const next = Math.max(tick + 1, Math.floor(elapsed() / periodMs));
      late += next - tick - 1;
      tick = next;
      await sleep(Math.min(tick * periodMs, forMs) - elapsed(), signal);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return { frames, late, seconds: Math.round(elapsed()) / 1000 };
}
