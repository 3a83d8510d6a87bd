import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { parseAddress } from '../../core/address.js';
import { type AdoptedDevice, type DeviceSecrets, type Identity, sameLabel, toName } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import type { Recognition } from '../../drivers/driver.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import type { DeviceIndex } from '../../store/devices.js';
import type { Store, Stored } from '../../store/store.js';

/** How a device should be recorded. Whatever is left out stays as it is. */
export interface WantedRecord {
  name?: string;
  /** Replaces the recorded tags. */
  tags?: string[];
  addedTags?: string[];
  preferences?: JsonObject;
  secrets?: DeviceSecrets;
  /** Its login is stored if the device is on this broker. */
  broker?: BrokerConfig;
  /** The record to update if none has the device's MAC, or null for a new one. By default, the one at its address. */
  known?: AdoptedDevice | null;
  /** The record of a dead board, which is removed. */
  replaces?: AdoptedDevice;
  /** Whether another record gives up `name` in the same run. */
  isRenamed?(holder: AdoptedDevice): boolean;
}

export interface PlannedRecord {
  device: AdoptedDevice;
  readonly old: AdoptedDevice | undefined;
  readonly wanted: WantedRecord;
}

function withSameBrokerName(devices: DeviceIndex, { routes: { mqtt } }: Identity): AdoptedDevice[] {
  return devices.findAll('brokerName', mqtt?.name).filter(({ routes }) => routes.mqtt?.broker === mqtt?.broker);
}

/** Matches by address, by name on the broker or by ESPHome's node name, which counts only where either side has no MAC. */
function recordAtSamePlace(devices: DeviceIndex, identity: Identity): AdoptedDevice | undefined {
  const { node } = identity.facts;
  const withSameNodeName = node === undefined ? [] : devices.all.filter(({ facts }) => facts.node === node);
  return [
    ...devices.findAll('address', identity.address),
    ...withSameBrokerName(devices, identity),
    ...withSameNodeName,
  ].find(({ kind, mac }) => kind === identity.kind && (mac === null || identity.mac === null));
}

function freeName(devices: DeviceIndex, { title, identity: { mac } }: Recognition): string {
  const base = toName(title);
  let name = mac && devices.find('name', base) ? `${base}-${macSuffix(mac)}` : base;
  for (let number = 2; devices.find('name', name); number++) name = `${base}-${number}`;
  return name;
}

/** Keeps what an earlier adoption found by another route, unless the address, firmware or board is different now. */
export function mergeIdentity(old: Identity | undefined, now: Identity): Identity {
  if (old?.kind !== now.kind || (old.mac && now.mac && old.mac !== now.mac)) return now;
  const hostOf = ({ address }: Identity): string | null => address && parseAddress(address).host;
  const hasMoved = now.address !== null && now.address !== old.address && hostOf(now) !== hostOf(old);
  return {
    kind: now.kind,
    address: now.address ?? old.address,
    mac: now.mac ?? old.mac,
    firmware: { name: now.firmware.name ?? old.firmware.name, version: now.firmware.version ?? old.firmware.version },
    routes: { ...(hasMoved ? { mqtt: old.routes.mqtt } : old.routes), ...now.routes },
    facts: { ...old.facts, ...now.facts },
  };
}

/** Works out the record that a recognised device should have. */
export function planRecord(devices: DeviceIndex, found: Recognition, wanted: WantedRecord): PlannedRecord {
  const { identity } = found;
  const { known = recordAtSamePlace(devices, identity), name, addedTags } = wanted;
  const old = devices.find('mac', identity.mac) ?? known ?? undefined;
  const holder = devices.findAll('name', name).find((other) => other !== old && other !== wanted.replaces);
  if (holder && !wanted.isRenamed?.(holder)) {
    throw badInput(
      `The name "${holder.name}" belongs to another device.`,
      `Choose another name, rename that device, or run \`espctl device forget ${holder.name}\`.`,
    );
  }
  const tags = wanted.tags ?? old?.tags ?? [];
  const device = {
    ...old,
    ...mergeIdentity(old, identity),
    id: old?.id ?? randomUUID(),
    name: name ?? old?.name ?? freeName(devices, found),
    tags: [...tags, ...[...new Set(addedTags)].filter((tag) => !tags.some((other) => sameLabel(other, tag)))],
    preferences: { ...old?.preferences, ...wanted.preferences },
  };
  return { device, old, wanted };
}

function brokerToStore({ device, wanted: { broker } }: PlannedRecord): BrokerConfig | undefined {
  return broker && device.routes.mqtt?.broker === formatBrokerUrl(broker) ? broker : undefined;
}

/** Whether saving the record would change anything in the store. */
export function changesStore(store: Store, record: PlannedRecord): boolean {
  const { device, old, wanted } = record;
  const secrets = store.secretsOf(device);
  const broker = brokerToStore(record);
  if (broker && store.brokerPassword(formatBrokerUrl(broker)) !== broker.password) return true;
  const asStored = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
  return !isDeepStrictEqual(asStored([device, { ...secrets, ...wanted.secrets }]), asStored([old, secrets]));
}

/** Returns `current`, with each field that differs between `old` and `next` taken from `next`. */
function withChanged<T extends object>(current: T, old: Partial<T> = {}, next: T): T {
  const fields = Object.keys({ ...old, ...next }) as (keyof T)[];
  const changed = fields.filter((field) => !isDeepStrictEqual(old[field], next[field]));
  return { ...current, ...Object.fromEntries(changed.map((field) => [field, next[field]])) };
}

/** A run may take minutes, so only its own changes are written over what other runs have stored since it began. */
function rebased(current: AdoptedDevice, { old, device }: PlannedRecord): AdoptedDevice {
  return {
    ...withChanged(current, old, device),
    routes: withChanged(current.routes, old?.routes, device.routes),
    facts: withChanged(current.facts, old?.facts, device.facts),
    preferences: withChanged(current.preferences, old?.preferences, device.preferences),
  };
}

export function saveBroker({ registry, secrets }: Stored, broker: BrokerConfig): void {
  const url = formatBrokerUrl(broker);
  registry.brokers[url] = { ...registry.brokers[url], ...broker.tls };
  if (broker.password !== undefined) secrets.brokers[url] = broker.password;
}

/** Saves records together, so that they can swap names and addresses. Any other record loses those that they have. */
export function saveRecords(stored: Stored, records: PlannedRecord[], warn: (text: string) => void): void {
  const { devices } = stored;
  for (const record of records) {
    const { replaces, secrets } = record.wanted;
    if (replaces && replaces !== record.old) devices.remove(replaces);
    const current = devices.find('id', record.device.id);
    devices.save(current ? rebased(current, record) : record.device, secrets);
    const broker = brokerToStore(record);
    if (broker) saveBroker(stored, broker);
  }
  const saved = new Set(records.map(({ device }) => device.id));
  const isOther = ({ id }: AdoptedDevice): boolean => !saved.has(id);
  for (const { device, old, wanted } of records) {
    for (const other of devices.findAll('address', devices.find('id', device.id)?.address).filter(isOther)) {
      // Otherwise commands for the other device would reach this one.
      warn(`${other.name} was recorded at ${other.address} and is not there now. Adopt it again at its new address.`);
      devices.save({ ...other, address: null, routes: { mqtt: other.routes.mqtt } });
    }
    for (const other of devices.findAll('name', wanted.name && devices.find('id', device.id)?.name).filter(isOther)) {
      const name = `${toName(other.name)}-${other.id.slice(0, 6)}`;
      warn(`A device had to give up its name, and is now called ${name}.`);
      devices.save({ ...other, name });
    }
    const { mqtt } = device.routes;
    const twin = !isDeepStrictEqual(old?.routes.mqtt, mqtt) && withSameBrokerName(devices, device).find(isOther);
    if (twin) warn(`${twin.name} also uses the name "${mqtt?.name}" on the broker. See \`espctl doctor\`.`);
  }
}
