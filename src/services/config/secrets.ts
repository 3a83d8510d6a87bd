import { isDeepStrictEqual } from 'node:util';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { isSecretName, keepSecret, MASK, maskUrls, secretsInUrls } from '../../core/secrets.js';
import { type Key, locate, mapSettings } from './key.js';

/** Whether the value at this key is a secret as a whole. An item of a list has the name of the list. */
function isSecretKey(key: Key): boolean {
  return isSecretName(key.findLast((step) => typeof step === 'string'));
}

/** The secrets in one plain value: all of it, or parts of a URL. */
export function secretsIn(value: Json, key: Key): string[] {
  if (typeof value !== 'string' && typeof value !== 'number') return [];
  return isSecretKey(key) && value !== '' ? [String(value)] : secretsInUrls(String(value));
}

/** A copy that may be shown. From here on each secret in it is masked in messages too. */
export function masked(value: Json, key: Key = []): Json {
  const mask = (part: Json, at: Key): Json | undefined => {
    const secrets = secretsIn(part, at);
    if (secrets.length === 0) return undefined;
    secrets.forEach(keepSecret);
    return isSecretKey(at) ? MASK : maskUrls(String(part));
  };
  return mapSettings(value, mask, key);
}

export function holdsMask(value: Json, key: Key): boolean {
  return secretsIn(value, key).includes(MASK);
}

/** Puts the stored secret back wherever `settings` holds exactly what `config get` shows for it. */
export function unmasked(settings: JsonObject, stored: JsonObject): JsonObject {
  const unmask = (value: Json, key: Key): Json | undefined => {
    const kept = holdsMask(value, key) ? locate(stored, key)?.value : undefined;
    return kept !== undefined && isDeepStrictEqual(masked(kept, key), value) ? kept : undefined;
  };
  return asObject(mapSettings(settings, unmask));
}
