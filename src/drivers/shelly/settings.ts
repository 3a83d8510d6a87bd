import { isDeepStrictEqual } from 'node:util';
import { asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { Call } from './api.js';

/** One setting and its new value. A list is one value, and null clears a setting. */
export interface Setting {
  path: string[];
  value: Json;
}

/** How one generation reads and writes its settings. The patterns match keys such as `wifi.sta.ssid`. */
export interface SettingsApi {
  read(signal: AbortSignal): Promise<JsonObject>;
  /** Throws for a setting that must not be written this way. */
  plan(settings: Setting[]): Call[];
  needsRestart(settings: Setting[], answers: Json[]): boolean;
  /** The groups that take a `pass`, which the device never reports. */
  withPassword: string[];
  /** A wrong value here takes the device off the network. */
  networkKeys: RegExp;
  /** What a backup leaves out besides those. */
  otherUnsavedKeys: RegExp;
}

export const keyOf = ({ path }: Setting): string => path.join('.');

export const valueAt = (document: JsonObject, path: readonly string[]): Json | undefined =>
  path.reduce<Json | undefined>((value, step) => asObject(value)[step], document);

/** The values that differ, with what `after` lacks as null. */
export function changedSettings(before: Json | undefined, after: Json | undefined, path: string[] = []): Setting[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (!isObject(after) && !(isObject(before) && after === undefined)) return [{ path, value: after ?? null }];
  const [old, wanted] = [asObject(before), asObject(after)];
  const names = new Set([...Object.keys(old), ...Object.keys(wanted)]);
  return [...names].flatMap((name) => changedSettings(old[name], wanted[name], [...path, name]));
}

/** A copy without the keys that match. */
export function without(document: JsonObject, keys: RegExp, prefix = ''): JsonObject {
  const kept = Object.entries(document).filter(([name]) => !keys.test(prefix + name));
  return Object.fromEntries(
    kept.map(([name, value]) => [name, isObject(value) ? without(value, keys, `${prefix}${name}.`) : value]),
  );
}

/** Collects settings by the request that carries them, in their order. */
export function groupBy(settings: Setting[], requestOf: (setting: Setting) => string): [string, Setting[]][] {
  const groups = new Map<string, Setting[]>();
  for (const setting of settings) groups.set(requestOf(setting), [...(groups.get(requestOf(setting)) ?? []), setting]);
  return [...groups];
}
