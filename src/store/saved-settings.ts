import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Identity } from '../core/device.js';
import { fileError } from '../core/errors.js';
import { asString, isObject, type JsonObject } from '../core/json.js';
import { fileKeyOf } from './device-lock.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';
import { PRIVATE, writeAtomically } from './write.js';

const VERSION = 1;

/** A device's settings from before an update. The file exists until the device is known to have them again. */
export interface SavedSettings {
  /** The firmware that they were read from. */
  firmware: { product?: string; version?: string; build?: string };
  settings: JsonObject;
  broker: JsonObject;
}

export function savedSettingsPath(home: string, device: Identity): string {
  return join(home, `update-${fileKeyOf(device)}.json`);
}

export function readSavedSettings(home: string, device: Identity): SavedSettings | undefined {
  const path = savedSettingsPath(home, device);
  // A fleet asks for every device, and an exception for each missing file is slow.
  const bytes = existsSync(path) && readIfPresent(path);
  if (!bytes) return undefined;
  const { firmware, settings, broker } = parseVersioned(path, bytes, VERSION);
  if (!isObject(firmware) || !isObject(settings) || !isObject(broker)) throw damaged(path, 'a section is missing');
  const [product, version, build] = [firmware.product, firmware.version, firmware.build].map(asString);
  return { firmware: { product, version, build }, settings, broker };
}

/** Call this under the device's lock. */
export function saveSettings(home: string, device: Identity, saved: SavedSettings): void {
  const text = JSON.stringify({ version: VERSION, mac: device.mac, address: device.address, ...saved }, undefined, 2);
  writeAtomically(savedSettingsPath(home, device), `${text}\n`, PRIVATE, { inheritsOwner: true });
}

export function discardSavedSettings(home: string, device: Identity): void {
  const path = savedSettingsPath(home, device);
  try {
    rmSync(path, { force: true });
  } catch (error) {
    throw fileError(error, 'remove', path);
  }
}
