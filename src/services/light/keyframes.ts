import type { Animation } from '../../drivers/capabilities/light.js';

/** Brightness levels of equal length, in percent. */
export interface Keyframes {
  levels: number[];
  stepMs: number;
  repeats: boolean;
}

/** Finer steps than this are lost on a light that is reached over the network. */
const WAVE_STEP_MS = 50;
const MOST_WAVE_STEPS = 200;

/** An animation as steps, with the cycle that a pattern engine gives it: from dark to bright, and back. */
export function keyframesOf(animation: Animation): Keyframes {
  const { intervalMs } = animation;
  if (animation.mode === 'pattern') {
    return { levels: animation.pattern.levels, stepMs: intervalMs, repeats: animation.pattern.repeats };
  }
  if (animation.mode !== 'wave') {
    const repeats = animation.mode === 'blink';
    return { levels: repeats ? [0, 100] : [100], stepMs: intervalMs, repeats };
  }
  const { min = 0, max = 100 } = animation;
  const half = Math.min(MOST_WAVE_STEPS, Math.max(1, Math.floor(intervalMs / WAVE_STEP_MS)));
  const levels = Array.from(
    { length: 2 * half },
    (_, step) => min + ((max - min) * Math.min(step, 2 * half - step)) / half,
  );
  return { levels, stepMs: intervalMs / half, repeats: true };
}
