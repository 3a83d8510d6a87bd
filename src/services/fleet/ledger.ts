import { isDeepStrictEqual } from 'node:util';
import { type Address, parseAddress } from '../../core/address.js';
import { type Device, type DeviceSecrets, toName } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Stored } from '../../store/store.js';
import type { Declaration } from './declaration.js';

/** Where a device can be asked directly. A muwerk device has an address, but serves nothing there. */
export function addressOf({ address, routes }: Device): Address | undefined {
  if (address === null || !(routes.http ?? routes.api)) return undefined;
  return parseAddress(routes.http?.url.startsWith('https:') ? routes.http.url : address);
}

function indexBy(devices: readonly Device[], keyOf: (device: Device) => string | null): Map<string | null, Device> {
  const index = new Map(devices.map((device) => [keyOf(device), device]));
  index.delete(null);
  return index;
}

const nameKey = ({ name }: { name: string }): string => name.toLowerCase();
const brokerPlace = (kind: string | undefined, name: string | undefined): string | null =>
  name === undefined ? null : `${kind} ${name}`;
const recordedPlace = (device: Device): string | null =>
  addressOf(device) ? device.address : brokerPlace(device.kind, device.routes.mqtt?.name);
/** What tells one board from all others. */
const boardKey = (device: Device): string =>
  device.mac ?? `${recordedPlace(device) ?? device.id} ${addressOf(device) ? '' : device.routes.mqtt?.broker}`;

/** `current`, with each field that differs between `old` and `next` taken from `next`. */
function withChanged<T extends object>(current: T, old: T, next: T): T {
  const fields = Object.keys({ ...old, ...next }) as (keyof T)[];
  const changed = fields.filter((field) => !isDeepStrictEqual(old[field], next[field]));
  return { ...current, ...Object.fromEntries(changed.map((field) => [field, next[field]])) };
}

/** A run may take minutes, so only what it changed is written over what other runs have recorded since it began. */
function updated(current: Device | undefined, old: Device | undefined, next: Device): Device {
  if (!current) return next;
  if (!old)
    return { ...current, ...next, id: current.id, preferences: { ...current.preferences, ...next.preferences } };
  return {
    ...withChanged(current, old, next),
    routes: withChanged(current.routes, old.routes, next.routes),
    facts: withChanged(current.facts, old.facts, next.facts),
    preferences: withChanged(current.preferences, old.preferences, next.preferences),
  };
}

/**
 * The registry as a run over a fleet sees it: indexed once, and written once at the end. Nothing is lost when a run
 * is killed before then, since the next one learns it all from the devices again.
 */
export class Ledger {
  readonly #session: Session;
  readonly #byId: Map<string | null, Device>;
  readonly #byMac: Map<string | null, Device>;
  readonly #byName: Map<string | null, Device>;
  readonly #byPlace: Map<string | null, Device>;
  readonly #declaredMacs: Set<string | null | undefined>;
  readonly #declaredNames: Set<string>;
  readonly #entries = new Map<string, { device: Device; secrets: DeviceSecrets }>();
  readonly #claims = new Map<string, string>();
  readonly #dropped = new Set<string>();
  readonly #brokers = new Map<string, BrokerConfig>();

  constructor(session: Session, declarations: readonly Declaration[]) {
    const { devices } = session.store.registry;
    this.#session = session;
    this.#byId = indexBy(devices, ({ id }) => id);
    this.#byMac = indexBy(devices, ({ mac }) => mac);
    this.#byName = indexBy(devices, nameKey);
    this.#byPlace = indexBy(devices, recordedPlace);
    this.#declaredMacs = new Set(declarations.flatMap(({ mac }) => mac ?? []));
    this.#declaredNames = new Set(declarations.map(nameKey));
  }

  withMac(mac: string | null | undefined): Device | undefined {
    return this.#byMac.get(mac ?? null);
  }

  /** The record with this name, unless the file gives that board another. */
  holderOf(name: string): Device | undefined {
    const holder = this.#byName.get(name.toLowerCase());
    return holder && !this.#declaredMacs.has(holder.mac) ? holder : undefined;
  }

  /** The record that a declaration is about: by its MAC, its name, or for a board that tells no MAC, its place. */
  recordOf({ mac, name, kind, address, options, replaces }: Declaration): Device | undefined {
    const there = this.#byPlace.get(address ? addressLabel(address) : brokerPlace(kind, options.clientId));
    const isRenamed = there?.mac === null && !this.#declaredNames.has(nameKey(there));
    const candidates = [this.withMac(mac), this.holderOf(name), isRenamed ? there : undefined];
    return candidates.find((record) => record && record !== replaces);
  }

  /** Refuses a board that another entry has led to already, as a host name and an IP address may. */
  claim(device: Device): void {
    const other = this.#claims.get(boardKey(device));
    if (other) throw badInput(`It is the same board as ${other}.`, 'Keep one entry for each device.');
    this.#claims.set(boardKey(device), device.name);
  }

  /** `broker` is the one that the file names for it. Its login is stored when the device is on it. */
  enter(device: Device, secrets: DeviceSecrets, broker: BrokerConfig | undefined): void {
    this.#entries.set(device.id, { device, secrets });
    const url = broker && formatBrokerUrl(broker);
    if (broker && url && url === device.routes.mqtt?.broker) this.#brokers.set(url, broker);
  }

  drop({ id }: Device): void {
    this.#dropped.add(id);
  }

  /** `usualBroker` becomes the default on a machine that has none. */
  async save(usualBroker?: BrokerConfig): Promise<void> {
    if (this.#entries.size === 0 || this.#session.settings.dryRun) return;
    await this.#session.store.update((stored) => {
      const { registry, secrets } = stored;
      this.#writeDevices(stored);
      if (usualBroker && registry.broker === null) {
        registry.broker = formatBrokerUrl(usualBroker);
        this.#brokers.set(registry.broker, usualBroker);
      }
      for (const [url, { tls, password }] of this.#brokers) {
        registry.brokers[url] = { ...registry.brokers[url], ...tls };
        if (password !== undefined) secrets.brokers[url] = password;
      }
    });
  }

  #writeDevices({ registry, secrets }: Stored): void {
    const records = new Map(registry.devices.map((device) => [device.id, device]));
    for (const id of this.#dropped) {
      records.delete(id);
      delete secrets.devices[id];
      if (registry.defaultDevice === id) registry.defaultDevice = null;
    }
    const byBoard = indexBy([...records.values()], boardKey);
    const written: Device[] = [];
    for (const { device, secrets: given } of this.#entries.values()) {
      // Another run may have adopted it in the meantime.
      const current = records.get(device.id) ?? byBoard.get(boardKey(device));
      const record = updated(current, this.#byId.get(device.id), device);
      const { id } = record;
      records.set(id, record);
      written.push(record);
      if (Object.keys(given).length > 0) secrets.devices[id] = { ...secrets.devices[id], ...given };
    }
    registry.devices = [...records.values()];
    this.#makeWay(registry.devices, written);
  }

  /** Takes from the other records each name and address that one of `written` has now. */
  #makeWay(devices: Device[], written: Device[]): void {
    const [byName, byAddress] = [indexBy(written, nameKey), indexBy(written, ({ address }) => address)];
    const isWritten = new Set(written);
    const { ui } = this.#session;
    for (const other of devices.filter((device) => !isWritten.has(device))) {
      if (byAddress.has(other.address)) {
        ui.warn(
          `${other.name} was recorded at ${other.address} and is not there now. Adopt it again at its new address.`,
        );
        Object.assign(other, { address: null, routes: { mqtt: other.routes.mqtt } });
      }
      if (byName.has(nameKey(other))) {
        other.name = `${toName(other.name)}-${other.id.slice(0, 6)}`;
        ui.warn(`A device had to give up its name, and is now called ${other.name}.`);
      }
    }
  }
}
