import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import { listed } from '../../core/text.js';
import type { Snapshot } from './snapshot.js';

export interface Comparison {
  /** The fields for which the device reports another value, each as `bri is 128`. */
  wrong: string[];
  /** The fields on which the state says nothing. */
  unreported: string[];
}

/** They say how to apply a request, and are no part of the state. */
const MODIFIERS = /^(v|tt|udpn\.nn|seg\[\d+\]\.(id|fxdef))$/;
/** What they ask for is not what the state has under the same key, or not yet. */
const ACTIONS = /^(ps|ledmap)$/;

function compareValue(wanted: Json, reported: Json | undefined, key: string, result: Comparison): void {
  if (MODIFIERS.test(key)) return;
  // Apart from a name, text is an operation, such as `t` to toggle or `~10` to add, or a colour in hex.
  const isOperation = ACTIONS.test(key) || (typeof wanted === 'string' && !key.endsWith('.n'));
  if (isObject(wanted) && !Array.isArray(reported)) {
    for (const [name, value = null] of Object.entries(wanted)) {
      compareValue(value, asObject(reported)[name], `${key}.${name}`, result);
    }
  } else if (Array.isArray(wanted) && Array.isArray(reported)) {
    // A strip with no white channel reports colours of three parts.
    const parts = /col\[\d\]$/.test(key) ? wanted.slice(0, reported.length) : wanted;
    for (const [at, value] of parts.entries()) compareValue(value, reported[at], `${key}[${at}]`, result);
  } else if (isOperation || reported === undefined || typeof reported === 'object') result.unreported.push(key);
  else if (wanted !== reported) result.wrong.push(`${key} is ${JSON.stringify(reported)}`);
}

/** A level of 0 switches off, and the state keeps the last level. */
function withoutZeroLevel({ bri, ...fields }: JsonObject): JsonObject {
  if (bri === undefined) return fields;
  return bri === 0 ? { on: false, ...fields } : { ...fields, bri };
}

/** Compares each field of a state object with the state after it. */
export function compareState(request: JsonObject, { state }: Snapshot): Comparison {
  const result: Comparison = { wrong: [], unreported: [] };
  const { seg, ...fields } = request;
  for (const [key, value = null] of Object.entries(withoutZeroLevel(fields)))
    compareValue(value, state[key], key, result);
  const segments = asArray(state.seg).map(asObject);
  for (const [position, entry] of (isObject(seg) ? [seg] : asArray(seg)).map(asObject).entries()) {
    const selected = segments.filter(({ sel }) => sel).map(({ id }) => id);
    for (const id of isObject(seg) && seg.id === undefined ? selected : [entry.id ?? position]) {
      const reported = segments.find((segment) => segment.id === id);
      const key = `seg[${JSON.stringify(id)}]`;
      if (entry.stop === 0) result.wrong.push(...(reported ? [`${key} is still there`] : []));
      else if (reported) compareValue(withoutZeroLevel(entry), reported, key, result);
      else result.wrong.push(`${key} does not exist`);
    }
  }
  return result;
}

/** Throws unless the device has applied a state object. Returns the fields that it does not report. */
export function expectApplied(request: JsonObject, after: Snapshot): string[] {
  const { wrong, unreported } = compareState(request, after);
  if (wrong.length === 0) return unreported;
  throw new EspctlError('NOT_CONFIRMED', `The device accepted the command, but ${listed(wrong)}.`);
}

export const coveredNote = (stream: string): string => `The state is set, but the LEDs show ${stream}.`;
