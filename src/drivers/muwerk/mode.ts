import { badInput } from '../../core/errors.js';
import type { Pattern } from '../../core/pattern.js';
import type { Animation } from '../capabilities/light.js';

/** The engine clamps its interval to this range, and cuts a payload to this length. */
const INTERVAL_MS = { min: 100, max: 100_000 };
export const LONGEST_PAYLOAD = 127;

/**
 * On the device `+` only switches on, so on a light that is dimmed it does nothing. There `9` is sent in its place,
 * which is full brightness to within one PWM step.
 */
function withTrueFull({ text, levels, repeats }: Pattern, startsDimmed: boolean): string {
  const isDimmed = (level = 0): boolean => level > 0 && level < 100;
  return text.replace(/\+/g, (plus, at: number) => {
    const followsDimmed = at > 0 ? isDimmed(levels[at - 1]) : startsDimmed || (repeats && isDimmed(levels.at(-1)));
    return followsDimmed ? '9' : plus;
  });
}

/** The number to send for a true interval. A step of a pattern lasts two of the engine's intervals. */
function engineInterval({ mode, intervalMs }: Animation): number {
  const factor = mode === 'pattern' ? 2 : 1;
  const [min, max] = [INTERVAL_MS.min * factor, INTERVAL_MS.max * factor];
  if (intervalMs < min || intervalMs > max) {
    throw badInput(
      `A muwerk light cannot use an interval of ${intervalMs}ms.`,
      `Use an --interval from ${min}ms to ${max / 1000}s.`,
    );
  }
  if (intervalMs % factor !== 0) {
    throw badInput(
      'A step on a muwerk light is an even number of milliseconds.',
      `Use --interval ${intervalMs + 1}ms.`,
    );
  }
  return intervalMs / factor;
}

/** The payload of `mode/set`. The device answers none, so everything that it would cut or clamp is refused here. */
export function modePayload(animation: Animation, startsDimmed: boolean, longestPayload: number): string {
  const timing = `${engineInterval(animation)}${animation.phase ? `,${Number(animation.phase.toFixed(3))}` : ''}`;
  if (animation.mode !== 'pattern') return `${animation.mode} ${timing}`;
  const text = withTrueFull(animation.pattern, startsDimmed);
  const room = longestPayload - `pattern ,${timing}`.length;
  if (text.length <= room) return `pattern ${text},${timing}`;
  throw badInput(
    `The pattern has ${text.length} characters, and this light accepts at most ${room} at this interval.`,
    'Shorten it; a longer --interval can replace repeated steps.',
  );
}
