import type { Identity } from '../core/device.js';
import { badInput } from '../core/errors.js';
import { suggest } from '../core/text.js';
import { approximate } from './approximate/index.js';
import type { Capabilities, CapabilityName } from './capabilities/index.js';
import { comfoair } from './comfoair/index.js';
import type { Driver, Provider } from './driver.js';
import { espctl } from './espctl/index.js';
import { esphome } from './esphome/index.js';
import { muwerk } from './muwerk/index.js';
import { oxrs } from './oxrs/index.js';
import { sonoff } from './sonoff/index.js';

/** Every firmware family. Where several recognise one address, the earliest in this list has it. */
export const DRIVERS: Driver[] = [
  // First, because it answers as OXRS, ESPHome and muwerk too.
  espctl,
  oxrs,
  esphome,
  approximate,
  // After those that a GET recognises, because it asks with a POST.
  sonoff,
  comfoair,
  // Last, because it asks the whole broker who has the address.
  muwerk,
];

export function driverOf(kind: string): Driver {
  const driver = DRIVERS.find((candidate) => candidate.kind === kind.toLowerCase());
  if (driver) return driver;
  const kinds = DRIVERS.map((candidate) => candidate.kind);
  throw badInput(`"${kind}" is not a kind of device.`, suggest(kind, kinds));
}

export function providerOf<Name extends CapabilityName>(
  device: Identity,
  capability: Name,
): Provider<Capabilities[Name]> | undefined {
  const provider = DRIVERS.find(({ kind }) => kind === device.kind)?.capabilities[capability];
  return provider?.when?.(device) === false ? undefined : provider;
}

/** Whether a device that lacks a capability would have it with a broker. */
export function lacksOnlyBroker(device: Identity, capability: CapabilityName): boolean {
  const routes = { ...device.routes, mqtt: { broker: '', name: '' } };
  return providerOf({ ...device, routes }, capability) !== undefined;
}

/** Whether a device that lacks a capability would have it, were it known by its address. */
export function lacksOnlyAddress(device: Identity, capability: CapabilityName): boolean {
  const routes = { ...device.routes, http: { url: '' }, api: { host: '', port: 0 } };
  return device.address === null && providerOf({ ...device, address: '', routes }, capability) !== undefined;
}

/** Derived rather than stored, so that a record gains what a later release can do with it. */
export function capabilitiesOf(device: Identity): CapabilityName[] {
  const names = Object.keys(DRIVERS.find(({ kind }) => kind === device.kind)?.capabilities ?? {}) as CapabilityName[];
  return names.filter((name) => providerOf(device, name)).sort();
}
