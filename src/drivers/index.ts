import { type Address, parseAddress } from '../core/address.js';
import type { Identity } from '../core/device.js';
import { badInput } from '../core/errors.js';
import { suggest } from '../core/text.js';
import type { Capabilities, CapabilityName } from './capabilities/index.js';
import type { AdoptOption, AdoptOptions, Driver, Provider } from './driver.js';
import * as families from './families.js';

/** Every firmware family, in order of priority. */
export const DRIVERS: Driver[] = Object.values(families).sort((one, other) => one.priority - other.priority);

const findDriver = (kind: string): Driver | undefined => DRIVERS.find((driver) => driver.kind === kind);

export function driverOf(kind: string): Driver {
  const driver = findDriver(kind.toLowerCase());
  if (driver) return driver;
  const kinds = DRIVERS.map((candidate) => candidate.kind);
  throw badInput(`"${kind}" is not a kind of device.`, suggest(kind, kinds));
}

/** The adoption options of all families. An option that several declare appears once, as the first declares it. */
export function adoptOptions(): (AdoptOption & { name: string })[] {
  const clientId = { name: 'clientId', description: 'Its MQTT client id, or its name on the broker.', helpValue: 'ID' };
  const declared = DRIVERS.flatMap(({ kind, options = {} }) =>
    Object.entries(options).map(([name, option]) => ({ ...option, name, kind })),
  );
  const merged = declared.flatMap((option) => {
    const same = declared.filter(({ name }) => name === option.name);
    const description = `${same.map(({ kind }) => kind).join(', ')}: ${option.description}.`;
    return same[0] === option ? [{ ...option, description }] : [];
  });
  return [{ ...clientId, perDevice: true }, ...merged];
}

/** The URL schemes that an address with neither scheme nor port covers, with their ports. */
export const DEFAULT_PORTS: Record<string, number> = Object.assign(
  { http: 80 },
  ...DRIVERS.map(({ discovery }) => discovery?.schemes),
);

/** Parses an address from the user, and refuses a URL scheme that no family uses. */
export function parseDeviceAddress(text: string): Address {
  const address = parseAddress(text);
  const { scheme = 'http' } = address;
  if (scheme === 'https' || Object.hasOwn(DEFAULT_PORTS, scheme)) return address;
  throw badInput(`A device cannot be reached through ${scheme}://.`, 'Give a host, host:port or http:// URL.');
}

/** The ports that a scan tries. */
export const SCAN_PORTS = [
  ...new Set([...Object.values(DEFAULT_PORTS), ...DRIVERS.flatMap(({ discovery }) => discovery?.ports ?? [])]),
];

export function providerOf<Name extends CapabilityName>(
  device: Identity,
  capability: Name,
): Provider<Capabilities[Name]> | undefined {
  const provider = findDriver(device.kind)?.capabilities[capability];
  return provider?.when?.(device) === false ? undefined : provider;
}

/** Whether a device that lacks a capability would have it with a broker. */
export function lacksOnlyBroker(device: Identity, capability: CapabilityName): boolean {
  const routes = { ...device.routes, mqtt: { broker: '', name: '' } };
  return providerOf({ ...device, routes }, capability) !== undefined;
}

/** Whether a device that lacks a capability would have it with an address. */
export function lacksOnlyAddress(device: Identity, capability: CapabilityName): boolean {
  const routes = { ...device.routes, http: { url: '' }, api: { host: '', port: 0 } };
  return device.address === null && providerOf({ ...device, address: '', routes }, capability) !== undefined;
}

/** Derived rather than stored, so that old records gain the capabilities of later releases. */
export function capabilitiesOf(device: Identity): CapabilityName[] {
  const names = Object.keys(findDriver(device.kind)?.capabilities ?? {}) as CapabilityName[];
  return names.filter((name) => providerOf(device, name)).sort();
}

/** Returns the options that would adopt this device again unchanged. */
export function adoptOptionsOf(device: Identity): AdoptOptions {
  return findDriver(device.kind)?.recordedOptions?.(device) ?? { clientId: device.routes.mqtt?.name };
}
