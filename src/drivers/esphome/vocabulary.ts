import { asArray, asNumber, asString, type Json } from '../../core/json.js';
import type { Control, Reading } from '../capabilities/entities.js';

// The words and controls that every route translates into.

export const SWITCH: Control = { type: 'choice', options: ['on', 'off', 'toggle'] };
export const ON_OFF: Control = { type: 'choice', options: ['on', 'off'] };
export const PERCENT: Control = { type: 'number', min: 0, max: 100, step: 1 };
export const MOTION: Control = { type: 'choice', options: ['open', 'close', 'stop', 'toggle'] };
export const DIRECTION: Control = { type: 'choice', options: ['forward', 'reverse'] };
export const CODE: Control = { type: 'text', secret: true };

export function texts(list: Json | undefined): string[] {
  return asArray(list).filter((item) => typeof item === 'string');
}

/** Returns undefined for an empty list, so that the field is not offered. */
export function choice(...lists: (Json | undefined)[]): Control | undefined {
  const options = [...new Set(lists.flatMap(texts))];
  return options.length > 0 ? { type: 'choice', options } : undefined;
}

export function range(min: Json | undefined, max: Json | undefined, step?: Json): Control {
  const [low, high] = [asNumber(min), asNumber(max)];
  const bounds = low !== undefined && high !== undefined && low < high ? { min: low, max: high } : {};
  // A step is a 32-bit float, which JSON may spell as 0.100000001.
  return { type: 'number', ...bounds, step: Number(asNumber(step)?.toPrecision(6)) || undefined };
}

export function when<T>(condition: unknown, value: T): T | undefined {
  return condition ? value : undefined;
}

export function onOff(isOn: unknown): 'on' | 'off' {
  return isOn ? 'on' : 'off';
}

export function lower(text: Json | undefined): string | undefined {
  return asString(text)?.toLowerCase();
}

/** A fraction as a whole percentage. */
export function percent(fraction: Json | undefined): number | undefined {
  const number = asNumber(fraction);
  return number === undefined ? undefined : Math.round(number * 100);
}

export function fraction(percentage: unknown): number | undefined {
  return typeof percentage === 'number' ? percentage / 100 : undefined;
}

const TEMPERATURE_UNITS = ['°C', '°F', 'K'];

/** The web server reports a number, the native API a word and MQTT a letter. The default is Celsius. */
export function temperatureUnit(given: Json | undefined): string {
  const position = typeof given === 'number' ? given : 'cfk'.indexOf(lower(given)?.[0] ?? 'c');
  return TEMPERATURE_UNITS[position] ?? 'unknown';
}

/** The state of a cover or valve, from its position (0 to 1) and current operation. */
export function motionOf(position: Json | undefined, operation: Json | undefined): string {
  return /opening|closing/.exec(lower(operation) ?? '')?.[0] ?? (asNumber(position) === 0 ? 'closed' : 'open');
}

/** The reading of an `update` entity. */
export function updateOf(installed: Json | undefined, latest: Json | undefined, isInstalling: boolean): Reading {
  const offer = installed === latest ? 'current' : 'available';
  return { value: isInstalling ? 'installing' : latest ? offer : null, installed, latest };
}

const CLOCK_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;
export type ClockDomain = 'date' | 'time' | 'datetime';

export function formatClock(domain: ClockDomain, parts: Record<string, unknown>): string {
  const [year, month, day, hour, minute, second] = CLOCK_PARTS.map((part) => String(parts[part]).padStart(2, '0'));
  const [date, time] = [`${year}-${month}-${day}`, `${hour}:${minute}:${second}`];
  return { date, time, datetime: `${date} ${time}` }[domain];
}

export function clockParts(domain: ClockDomain, text: unknown): Record<string, number> {
  const numbers = String(text).split(/\D/).map(Number);
  return Object.fromEntries(numbers.map((number, at) => [CLOCK_PARTS[at + (domain === 'time' ? 3 : 0)], number]));
}
