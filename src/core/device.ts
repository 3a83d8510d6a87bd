import { badInput } from './errors.js';
import type { JsonObject } from './json.js';

/** The ways to reach one device. None holds a secret. */
export interface Routes {
  /** The base URL of its web server. */
  http?: { url: string };
  /** ESPHome's native API. */
  api?: { host: string; port: number };
  /** Its broker, as espctl reaches it, and the name that the device goes by there. */
  mqtt?: { broker: string; name: string };
}

/** What a driver learns about a device. */
export interface Identity {
  kind: string;
  /** `host` or `host:port`, or null for a device that is known only through its broker. */
  address: string | null;
  mac: string | null;
  firmware: { name: string | null; version: string | null };
  routes: Routes;
  /** Whatever else the driver needs; only that driver reads it. Keep it small: the registry holds thousands. */
  facts: JsonObject;
}

export interface Device extends Identity {
  /** Never changes, and its secrets are stored under it. A device that is not adopted has none. */
  id?: string;
  name: string;
  tags: string[];
  /** The user's choices for this device, by subject. Adopting it again keeps them. */
  preferences: JsonObject;
}

export interface AdoptedDevice extends Device {
  id: string;
}

export const isAdopted = (device: Device): device is AdoptedDevice => Boolean(device.id);

export interface DeviceSecrets {
  username?: string;
  password?: string;
  /** The encryption key of ESPHome's native API. */
  key?: string;
  otaPassword?: string;
  /** A new password whose change was interrupted: the device may have this one or the old one. */
  pendingPassword?: string;
  /** The query of the remembered manifest's URL, which may hold a token. */
  manifestQuery?: string;
}

const LABEL = /^[\p{L}\p{N}_][\p{L}\p{N}\p{M}_ -]{0,63}$/u;

/** Checks a device name or tag, which must not be mistaken for an address, a glob or a flag. */
export function parseLabel(text: string, what: 'name' | 'tag'): string {
  const label = text.trim().normalize();
  if (!LABEL.test(label)) {
    throw badInput(`"${text}" cannot be a ${what}.`, 'Use up to 64 letters, digits, spaces, "-" and "_".');
  }
  if (what === 'name' && sameLabel(label, 'all')) {
    throw badInput('"all" cannot be a name: it selects every device.', 'Choose another name.');
  }
  return label;
}

export function sameLabel(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

/** Turns what a device calls itself, which may be anything, into a valid name. */
export function toName(text: string): string {
  const words = text.normalize().match(/[\p{L}\p{N}_][\p{L}\p{N}\p{M}_]*/gu) ?? [];
  const name = [...words.join('-').toLowerCase()].slice(0, 56).join('');
  return name === '' || name === 'all' ? 'device' : name;
}
