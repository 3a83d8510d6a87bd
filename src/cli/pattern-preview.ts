import { sleep } from '../core/async.js';
import type { Pattern } from '../core/pattern.js';
import type { Output } from './output.js';
import { stopSignal } from './process.js';
import { Lamp, shade } from './views/lamp.js';

/** Plays a pattern in the terminal. Anywhere else it prints the steps once. */
export async function previewPattern(out: Output, pattern: Pattern, intervalMs: number, forMs?: number): Promise<void> {
  const { text, levels, repeats } = pattern;
  if (!out.isTerminal) {
    const data = { pattern: text, intervalMs, levels: levels.map((level) => Number(level.toFixed(1))), repeats };
    out.data(data, () => `${levels.map(shade).join('')}  ${intervalMs}ms a step${repeats ? ', repeating' : ''}`);
    return;
  }
  const lamp = new Lamp('preview');
  const steps = Math.min((forMs ?? Number.POSITIVE_INFINITY) / intervalMs, repeats ? Infinity : levels.length);
  try {
    for (let step = 0; step < steps; step++) {
      await out.write(lamp.frame(levels[step % levels.length] ?? 0));
      await sleep(intervalMs, stopSignal);
    }
  } finally {
    process.stdout.write('\n');
  }
}
