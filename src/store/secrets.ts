import type { DeviceSecrets } from '../core/device.js';
import { isObject } from '../core/json.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';

const VERSION = 1;

/** The content of `secrets.json`, which only its owner can read. */
export interface Secrets {
  version: number;
  /** By device id. */
  devices: Record<string, DeviceSecrets>;
  /** Passwords, by broker URL with its user name. */
  brokers: Record<string, string>;
}

export function readSecrets(path: string): Secrets {
  const empty: Secrets = { version: VERSION, devices: {}, brokers: {} };
  const bytes = readIfPresent(path);
  if (!bytes) return empty;
  const document = parseVersioned(path, bytes, VERSION);
  if (!isObject(document.devices) || !isObject(document.brokers)) throw damaged(path, 'a section is missing');
  return { ...empty, ...(document as Partial<Secrets>) };
}

export function formatSecrets(secrets: Secrets): string {
  return `${JSON.stringify(secrets, null, 2)}\n`;
}
