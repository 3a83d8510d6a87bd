import type { Identity } from '../../core/device.js';
import { asObject, type JsonObject } from '../../core/json.js';

/** What each feature of a device's firmware reported about itself at adoption, by the feature's name. */
export function featuresOf(device: Identity): JsonObject {
  return asObject(device.facts.features);
}

/** For the `when` of a capability. */
export function hasFeature(name: string): (device: Identity) => boolean {
  return (device) => featuresOf(device)[name] !== undefined;
}
