import { isObject, type Json } from '../../core/json.js';
import { keepSecret, MASK } from '../../core/secrecy.js';
import type { KeyStep } from './key.js';

export function isSecretName(name: KeyStep | undefined): boolean {
  return typeof name === 'string' && /(password|passphrase|secret|token|psk|api_?key)$/i.test(name);
}

/** A copy that may be shown. From here on each secret in it is masked in messages too. `name` is the value's key. */
export function masked(value: Json, name?: KeyStep): Json {
  if (Array.isArray(value)) return value.map((item) => masked(item, name));
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, masked(item ?? null, key)]));
  if (!isSecretName(name) || value === '' || typeof value === 'boolean') return value;
  keepSecret(String(value));
  return MASK;
}
