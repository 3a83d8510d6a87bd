import { badInput } from './errors.js';

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: 86_400_000 };
const PART = /(\d+(?:\.\d+)?|\.\d+) *(ms|min|s|m|h|d) */g;
/** Node's timers overflow just under 25 days, and then fire at once. */
const LONGEST_MS = 24 * 86_400_000;

/** Reads `250ms`, `5s`, `2m`, `1h` or `1m30s` as milliseconds. A bare number is ambiguous and refused. */
export function parseDuration(text: string): number {
  const typed = text.trim().toLowerCase();
  if (/^\d+(\.\d+)?$/.test(typed)) {
    throw badInput(
      `The duration "${text}" has no unit.`,
      `Write ${typed}s for seconds or ${typed}ms for milliseconds.`,
    );
  }
  if (typed === '' || typed.length > 40 || typed.replace(PART, '') !== '') {
    throw badInput(`"${text}" is not a duration.`, 'Write it like 250ms, 5s, 2m or 1h.');
  }
  let total = 0;
  for (const [, amount, unit = ''] of typed.matchAll(PART)) total += Number(amount) * (UNIT_MS[unit] ?? 0);
  if (total < 1 || total > LONGEST_MS) throw badInput(`The duration "${text}" is out of range.`, 'Use 1ms to 24d.');
  return Math.round(total);
}

/** Reads a bare number of seconds, or a duration, for a protocol that counts in whole seconds. */
export function parseSeconds(text: string): number {
  const seconds = /^\d+$/.test(text.trim()) ? Number(text) : parseDuration(text) / 1000;
  if (Number.isInteger(seconds)) return seconds;
  throw badInput(`"${text}" is not a whole number of seconds.`, 'Write it like 30s, 2m or 1m30s.');
}

/** Spells a duration in its largest unit, to one decimal: `250ms`, `1.5s`, `2h`. */
export function formatDuration(ms: number): string {
  const unit = ['d', 'h', 'm', 's'].find((name) => ms >= (UNIT_MS[name] ?? 0)) ?? 'ms';
  return `${Number((ms / (UNIT_MS[unit] ?? 1)).toFixed(unit === 'ms' ? 0 : 1))}${unit}`;
}
