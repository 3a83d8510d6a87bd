import { isDeepStrictEqual } from 'node:util';
import { poll, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import { listed } from '../../core/text.js';
import type { WledClient } from './client.js';
import { notWled } from './snapshot.js';

/** Up to 0.15, `/json/cfg` is a file, which WLED writes after its reply. */
const SAVE_MS = 3000;
const POLL_MS = 150;
/** Sending these rebuilds the outputs and with them the segments, or adds to a list. Left out, they stay as they are. */
const SENT_ONLY_IF_CHANGED = /^(nw\.ins|hw\.led\.(ins|matrix)|hw\.com|hw\.btn\.ins|timers\.ins|um)$/;
/** WLED computes these from other settings. */
const DERIVED = /^(vid|hw\.led\.total|light\.gc\.(bri|col))$/;

/** Every plain value by its key, such as `nw.ins[0].ssid`. A list also has its `length`. */
export function flatten(value: Json | undefined, key = '', into = new Map<string, Json>()): Map<string, Json> {
  if (Array.isArray(value)) {
    into.set(`${key}.length`, value.length);
    for (const [at, item] of value.entries()) flatten(item, `${key}[${at}]`, into);
  } else if (isObject(value)) {
    for (const [name, part] of Object.entries(value)) flatten(part, key ? `${key}.${name}` : name, into);
  } else if (value !== undefined) into.set(key, value);
  return into;
}

/** The keys that have another value in `after`, or are new in it. */
export function changedKeys(before: JsonObject, after: JsonObject): string[] {
  const old = flatten(before);
  return [...flatten(after)].filter(([key, value]) => old.get(key) !== value).map(([key]) => key);
}

/** A password can only be written. WLED reports its length as `pskl`. */
export const isPassword = (key: string): boolean => key.endsWith('.psk') && !key.startsWith('um.');

export async function readSettings(client: WledClient, signal: AbortSignal): Promise<JsonObject> {
  const settings = await client.get('/json/cfg', signal);
  if (isObject(settings) && isObject(asObject(settings.hw).led)) return settings;
  throw notWled();
}

/** The document to post. WLED resets gamma, white mode and frame rate when they are left out, so it holds nearly all. */
function documentFor(before: JsonObject, after: JsonObject, prefix = ''): JsonObject {
  const entries = Object.entries(after).flatMap(([name, value]) => {
    const key = prefix + name;
    if (SENT_ONLY_IF_CHANGED.test(key)) return isDeepStrictEqual(before[name], value) ? [] : [[name, value]];
    return [[name, isObject(value) ? documentFor(asObject(before[name]), value, `${key}.`) : value]];
  });
  return Object.fromEntries(entries);
}

/** Writes the settings and reads them back. Returns the keys that changed without being asked to. */
export async function writeSettings(
  client: WledClient,
  before: JsonObject,
  after: JsonObject,
  signal: AbortSignal,
): Promise<string[]> {
  const changed = changedKeys(before, after);
  const wanted = flatten(after);
  await client.withPin(() => client.post('/json/cfg', documentFor(before, after), signal), signal);

  let stored = new Map<string, Json>();
  const isStored = (key: string): boolean => {
    const value = wanted.get(key);
    if (isPassword(key)) return stored.get(`${key}l`) === Buffer.byteLength(String(value));
    const reported = stored.get(key);
    // WLED keeps fractions in single precision.
    if (typeof value === 'number' && typeof reported === 'number') return Math.fround(value) === Math.fround(reported);
    return value === reported;
  };
  const readBack = async (signal: AbortSignal): Promise<true | undefined> => {
    stored = flatten(await readSettings(client, signal));
    return changed.every(isStored) || undefined;
  };
  // A file that is being rewritten may be read half done.
  const whileSaving = (signal: AbortSignal): Promise<true> =>
    poll(POLL_MS, signal, () => readBack(signal).catch(() => undefined));
  if (!(await within(SAVE_MS, signal, whileSaving)) && !(await readBack(signal))) {
    throw new EspctlError(
      'NOT_CONFIRMED',
      `The device did not store ${listed(changed.filter((key) => !isStored(key)))}.`,
      {
        hint: 'WLED ignores or corrects a value that it cannot use. `espctl config get` shows what it has.',
      },
    );
  }
  return [...wanted.keys()].filter((key) => !isStored(key) && !DERIVED.test(key) && !key.endsWith('.pskl'));
}
