import colorNames from 'color-name';
import { badInput } from './errors.js';
import { nearest } from './text.js';

export type Rgb = { r: number; g: number; b: number };

/** Reads `40%`, `40` or `0.4` as a percentage. A bare `1` could be either end of the scale, and is refused. */
export function parseLevel(text: string): number {
  const [, digits, percentSign] = /^(\d+(?:\.\d*)?|\.\d+) ?(%?)$/.exec(text.trim()) ?? [];
  if (digits === undefined) throw badInput(`"${text}" is not a level.`, 'Write it like 40%, 40 or 0.4.');
  const number = Number(digits);
  if (!percentSign && number === 1 && !digits.includes('.')) {
    throw badInput('"1" could mean 1% or full.', 'Write 1% or 100%.');
  }
  const percent = !percentSign && number <= 1 ? Number((number * 100).toPrecision(12)) : number;
  if (percent > 100) throw badInput(`${text} is more than 100%.`, 'Levels run from 0% to 100%.');
  return percent;
}

/** Reads a signed level, such as `+10%` or `-0.1`. */
export function parseLevelChange(text: string): number {
  const [, sign, level = ''] = /^([+-])(.*)$/.exec(text.trim()) ?? [];
  if (sign === undefined) {
    throw badInput(`"${text}" has no sign.`, 'Write +10% or -10%, or set a level with `light set --brightness`.');
  }
  return parseLevel(level) * (sign === '-' ? -1 : 1);
}

function channelsOf(text: string): readonly number[] | undefined {
  const name = text.replace(/[ _-]/g, '');
  if (Object.hasOwn(colorNames, name)) return colorNames[name as keyof typeof colorNames];
  const hex = /^(?:#|0x)?([\da-f]{6})$/.exec(text)?.[1] ?? /^#([\da-f]{3})$/.exec(text)?.[1]?.replace(/./g, '$&$&');
  if (hex) return [...Buffer.from(hex, 'hex')];
  return /^(?:rgb\()?(\d+) *, *(\d+) *, *(\d+)\)?$/.exec(text)?.slice(1).map(Number);
}

/** Reads a CSS colour name, `#ff8000`, `#f80` or `255,128,0`. */
export function parseColor(text: string): Rgb {
  const typed = text.trim().toLowerCase();
  const [r, g = 0, b = 0] = channelsOf(typed) ?? [];
  if (r !== undefined && Math.max(r, g, b) <= 255) return { r, g, b };
  const near = nearest(typed, Object.keys(colorNames));
  const hint = `${near ? `Did you mean ${near}? ` : ''}Give a name, hex as in ff8000, or r,g,b from 0 to 255.`;
  throw badInput(`"${text}" is not a colour.`, hint);
}

/** Reads `2700K` or `370mireds` as kelvin. A bare number is mireds below 1000, and kelvin from there on. */
export function parseTemperature(text: string): number {
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?(k|mireds?)?$/i.exec(text.trim()) ?? [];
  const number = Number(digits);
  const isKelvin = unit === undefined ? number >= 1000 : unit.toLowerCase() === 'k';
  const kelvin = Math.round(isKelvin ? number : 1e6 / number);
  if (kelvin >= 1000 && kelvin <= 40_000) return kelvin;
  throw badInput(`"${text}" is not a colour temperature.`, 'Write it like 2700K or 370mireds.');
}

/** Reads a share of a cycle, 0 to 1, or `spread`. */
export function parsePhase(text: string): number | 'spread' {
  if (text.toLowerCase() === 'spread') return 'spread';
  const [, digits, percentSign] = /^(\d+(?:\.\d+)?|\.\d+)(%?)$/.exec(text) ?? [];
  const phase = Number(digits) / (percentSign ? 100 : 1);
  if (phase <= 1) return phase;
  throw badInput(`"${text}" is not a phase.`, 'Give a share of the cycle from 0 to 1, or "spread".');
}
