import { isDeepStrictEqual } from 'node:util';
import { badInput } from '../../core/errors.js';
import { asArray, asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { Change } from '../../core/setting.js';
import { listed } from '../../core/text.js';
import {
  formatKey,
  hasRepeats,
  identityOf,
  isSelected,
  type Key,
  labelOf,
  locate,
  mapSettings,
  member,
} from './key.js';

function mergeEntries(base: Json[], patch: Json[]): Json[] {
  const patches = new Map(patch.map((entry) => [labelOf(entry), entry]));
  patches.delete('');
  const known = new Set(base.map(labelOf));
  known.delete('');
  // Of two entries with the same identity, the last one counts.
  const lastAt = new Map(base.map((entry, at) => [labelOf(entry), at]));
  const kept = base.map((entry, at) => {
    const change = patches.get(labelOf(entry));
    return change === undefined || lastAt.get(labelOf(entry)) !== at ? entry : merge(entry, change);
  });
  return [...kept, ...patch.filter((entry) => !known.has(labelOf(entry)))];
}

function merge(base: Json | undefined, patch: Json): Json {
  if (Array.isArray(base) && Array.isArray(patch) && base.some(identityOf)) return mergeEntries(base, patch);
  return isObject(base) && isObject(patch) ? mergeSettings(base, patch) : patch;
}

/** Returns `base` merged with `patch`: objects by key, and entries by identity. Any other list is one value. */
export function mergeSettings(base: JsonObject, patch: JsonObject): JsonObject {
  const merged = Object.entries(patch).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, merge(member(base, name), value)] as const],
  );
  return { ...base, ...Object.fromEntries(merged) };
}

function isPartOf(part: Json | undefined, whole: Json | undefined): boolean {
  if (!isObject(part) || !isObject(whole)) return isDeepStrictEqual(part, whole);
  return Object.entries(part).every(([name, value]) => isPartOf(value, member(whole, name)));
}

/** Completes each entry of a list that agrees with the stored one at its position, but names only some of its keys. */
export function withWholeEntries(settings: JsonObject, stored: JsonObject): JsonObject {
  const complete = (value: Json, key: Key): Json | undefined => {
    const entry = isObject(value) && typeof key.at(-1) === 'number' ? locate(stored, key)?.value : undefined;
    return isPartOf(value, entry) ? entry : undefined;
  };
  return asObject(mapSettings(settings, complete));
}

type Update = (old: Json | undefined) => Json | undefined;

function updateEntries(entries: Json[], key: Key, depth: number, inner: Update): Json[] {
  const step = key[depth];
  const list = formatKey(key.slice(0, depth));
  const isPicked = (entry: Json, position: number): boolean =>
    isObject(step) ? isSelected(entry, step) : position === step;
  const labels = [...new Set(entries.filter(isPicked).map(labelOf))];
  if (labels.length > 1) {
    const choices = listed(labels.map((label) => list + label));
    throw badInput(
      `${formatKey(key.slice(0, depth + 1))} matches ${labels.length} entries.`,
      `Choose from: ${choices}.`,
    );
  }
  const present = (entry: Json | undefined): Json[] => (entry === undefined ? [] : [entry]);
  if (labels.length === 1)
    return entries.flatMap((entry, at) => (isPicked(entry, at) ? present(inner(entry)) : [entry]));
  if (typeof step === 'number' && step > entries.length) {
    throw badInput(
      `${list} has no position ${step}.`,
      `Positions count from 0, and the next free one is ${entries.length}.`,
    );
  }
  return [...entries, ...present(inner(undefined)).map((entry) => (isObject(step) ? merge(step, entry) : entry))];
}

function updateAt(value: Json | undefined, key: Key, depth: number, update: Update): Json | undefined {
  const step = key[depth];
  if (step === undefined) return update(value);
  const inner: Update = (old) => updateAt(old, key, depth + 1, update);
  if (typeof step !== 'string') {
    const entries = updateEntries(asArray(value), key, depth, inner);
    return entries.length === 0 && !Array.isArray(value) ? value : entries;
  }
  const child = inner(member(value, step));
  if (child !== undefined) return { ...asObject(value), [step]: child };
  return isObject(value) ? Object.fromEntries(Object.entries(value).filter(([name]) => name !== step)) : value;
}

/** Merges a value in at a key, and creates the objects and the entry on the way to it. */
export function withValue(settings: JsonObject, key: Key, value: Json): JsonObject {
  return asObject(updateAt(settings, key, 0, (old) => merge(old, value)));
}

export function withoutKey(settings: JsonObject, key: Key): JsonObject {
  return asObject(updateAt(settings, key, 0, () => undefined));
}

/** Removes each value whose key, as text, matches. */
export function withoutMatching(settings: JsonObject, pattern: RegExp | undefined): JsonObject {
  if (!pattern) return settings;
  const keys: Key[] = [];
  mapSettings(settings, (value, key) => {
    if (key.length === 0 || !pattern.test(formatKey(key))) return undefined;
    keys.push(key);
    return value;
  });
  // From the last, since removing an item of a list moves those after it.
  return keys.reduceRight((rest, key) => withoutKey(rest, key), settings);
}

export function withChanges(settings: JsonObject, changes: readonly Change[]): JsonObject {
  return changes.reduce(
    (result, { key, to }) => (to === undefined ? withoutKey(result, key) : withValue(result, key, to)),
    settings,
  );
}

const isEntryList = (value: Json | undefined): value is Json[] => Array.isArray(value) && value.every(identityOf);

function diffEntries(from: Json[], to: Json[], key: Key): Change[] {
  const [old, fresh] = [new Map<string, Json>(), new Map<string, Json>()];
  for (const entry of from) old.set(labelOf(entry), merge(old.get(labelOf(entry)), entry));
  for (const entry of to) fresh.set(labelOf(entry), merge(fresh.get(labelOf(entry)), entry));
  return [...new Map([...old, ...fresh])].flatMap(([label, entry]) => {
    const identity = identityOf(entry) ?? {};
    const changes = diff(old.get(label) ?? identity, fresh.get(label), [...key, identity]);
    return changes.length === 0 && !old.has(label) ? [{ key: [...key, identity], to: entry }] : changes;
  });
}

function diff(from: Json | undefined, to: Json | undefined, key: Key): Change[] {
  if (isDeepStrictEqual(from, to)) return [];
  if (isObject(to) && (isObject(from) || (from === undefined && Object.keys(to).length > 0))) {
    const names = new Set([...Object.keys(from ?? {}), ...Object.keys(to)]);
    return [...names].flatMap((name) => diff(member(from, name), member(to, name), [...key, name]));
  }
  if (isEntryList(to) && (isEntryList(from) || (from === undefined && to.length > 0))) {
    const changes = diffEntries(from ?? [], to, key);
    // A difference in an entry that a later one repeats shows only in the list as a whole.
    if (changes.length > 0 || !hasRepeats(to)) return changes;
  }
  return [{ key, ...(from !== undefined && { from }), ...(to !== undefined && { to }) }];
}

/** What differs, value by value. The order of keys and of entries makes no difference. */
export function diffSettings(before: JsonObject, after: JsonObject): Change[] {
  return diff(before, after, []);
}
