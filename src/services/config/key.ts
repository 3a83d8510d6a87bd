import { badInput } from '../../core/errors.js';
import { isObject, type Json, type JsonObject } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { LIMITS } from '../../core/limits.js';
import type { Key, KeyStep } from '../../core/setting.js';
import { shorten } from '../../core/text.js';

export type { Key };

/** The fields that identify an entry of a list when it has no `index`. */
const IDENTIFIERS = ['controller', 'strip', 'fan', 'port', 'channel', 'screen', 'tile', 'id'];
const KEY_HINT = "Write it like activeBrightnessPercent or 'inputs[index=3].type'.";

/** Returns an object's own member, so that a key such as `constructor` finds nothing. */
export function member(value: Json | undefined, name: string): Json | undefined {
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** Which of an entry's field names identify it. */
export function identifiersAmong(names: readonly string[]): string[] {
  return names.includes('index') ? ['index'] : IDENTIFIERS.filter((name) => names.includes(name));
}

/** The fields that identify an entry of a list, such as `{index: 3}`, if it has any. */
export function identityOf(entry: Json | undefined): JsonObject | undefined {
  const names = isObject(entry) ? identifiersAmong(Object.keys(entry)) : [];
  return names.length > 0 ? Object.fromEntries(names.map((name) => [name, member(entry, name)])) : undefined;
}

/** Not `String` alone, which throws for an object with a key `toString`. */
const toText = (value: Json | undefined): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));

export function isSelected(entry: Json, selector: JsonObject): boolean {
  return Object.entries(selector).every(([name, value]) => toText(member(entry, name)) === toText(value));
}

function parseSelector(inside: string): KeyStep | undefined {
  if (/^\s*\d{1,6}\s*$/.test(inside)) return Number(inside);
  const fields = inside.split(',').map((field) => /^([^=]+)=(.+)$/s.exec(field));
  if (!fields.every((field) => field !== null)) return undefined;
  return Object.fromEntries(fields.map(([, name = '', value = '']) => [name.trim(), value.trim()]));
}

/** Reads a key. The values in a selector stay text until a schema gives them their type. */
export function parseKey(text: string): Key {
  const typed = `.${text.trim()}`;
  const steps: KeyStep[] = [];
  let end = 0;
  for (const [whole, name, inside = ''] of typed.matchAll(/\.([^.[\]=]+)|\[([^[\]]+)\]/gy)) {
    const step = name?.trim() ?? parseSelector(inside);
    if (step === undefined) break;
    const last = steps.at(-1);
    if (isObject(step) && isObject(last)) steps[steps.length - 1] = { ...last, ...step };
    else steps.push(step);
    end += whole.length;
  }
  if (end < typed.length) throw badInput(`"${shorten(text, 80)}" is not a key.`, KEY_HINT);
  if (steps.length > LIMITS.nesting) throw badInput(`A key nests at most ${LIMITS.nesting} deep.`, KEY_HINT);
  return steps;
}

export function formatKey(key: Key): string {
  const formatStep = (step: KeyStep): string => {
    if (!isObject(step)) return typeof step === 'number' ? `[${step}]` : `.${step}`;
    const fields = Object.entries(step).map(([name, value]) => `${name}=${toText(value)}`);
    return `[${fields.join(',')}]`;
  };
  return key.map(formatStep).join('').replace(/^\./, '');
}

export function childAt(value: Json | undefined, step: string | number): Json | undefined {
  return Array.isArray(value) ? value[Number(step)] : member(value, String(step));
}

/** The key for a path into `document`. */
export function keyAt(document: Json, path: JsonPath): Key {
  let value: Json | undefined = document;
  return path.map((step) => {
    const isInList = Array.isArray(value);
    value = childAt(value, step);
    return isInList ? (identityOf(value) ?? Number(step)) : String(step);
  });
}

/** Finds a key in `document`. Of two entries with the same identity, the last one counts. */
export function locate(document: Json, key: Key): { path: JsonPath; value: Json } | undefined {
  const path: (string | number)[] = [];
  let value: Json | undefined = document;
  for (const step of key) {
    const entries: Json[] = Array.isArray(value) ? value : [];
    const next = isObject(step) ? entries.findLastIndex((entry) => isSelected(entry, step)) : step;
    path.push(next);
    value = childAt(value, next);
  }
  return value === undefined ? undefined : { path, value };
}

/** An entry's identity as text. Empty for one that has none. */
export function labelOf(entry: Json): string {
  const identity = identityOf(entry);
  return identity ? formatKey([identity]) : '';
}

/** Whether two entries of a list have the same identity. */
export function hasRepeats(list: readonly Json[]): boolean {
  const labels = list.map(labelOf).filter((label) => label !== '');
  return new Set(labels).size < labels.length;
}

/** Replaces each value for which `change` returns one, and looks inside the others. */
export function mapSettings(value: Json, change: (value: Json, key: Key) => Json | undefined, key: Key = []): Json {
  const changed = change(value, key);
  if (changed !== undefined) return changed;
  if (Array.isArray(value)) {
    const isByPosition = hasRepeats(value);
    return value.map((item, at) => mapSettings(item, change, [...key, isByPosition ? at : (identityOf(item) ?? at)]));
  }
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([name, item]) => [
    name,
    mapSettings(item ?? null, change, [...key, name]),
  ]);
  return Object.fromEntries(members);
}
