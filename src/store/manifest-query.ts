import type { AdoptedDevice, Device, DeviceSecrets } from '../core/device.js';
import { asObject, asString } from '../core/json.js';
import { MASK } from '../core/secrets.js';

// The query of a remembered manifest's URL may hold a token, so it is kept with the device's secrets.

export const MASKED_QUERY = `?${MASK}`;

function manifestOf({ preferences }: Device): string {
  return asString(asObject(preferences.ota).manifest) ?? '';
}

/** The query of a web URL with its "?", or an empty string. */
export function queryOf(location: string): string {
  return /^https?:\/\/[^?]*(\?.+)$/is.exec(location)?.[1] ?? '';
}

export function withMaskedQuery<T extends Device>(device: T): T {
  const query = queryOf(manifestOf(device));
  if (query === '' || query === MASKED_QUERY) return device;
  const manifest = manifestOf(device).slice(0, -query.length) + MASKED_QUERY;
  return { ...device, preferences: { ...device.preferences, ota: { ...asObject(device.preferences.ota), manifest } } };
}

/** Moves the query into `secrets`, or drops one that is no longer used. Returns the record to store. */
export function moveQueryToSecrets(device: AdoptedDevice, secrets: Record<string, DeviceSecrets>): AdoptedDevice {
  const query = queryOf(manifestOf(device));
  if (query === '') delete secrets[device.id]?.manifestQuery;
  else if (query !== MASKED_QUERY) secrets[device.id] = { ...secrets[device.id], manifestQuery: query };
  return withMaskedQuery(device);
}
