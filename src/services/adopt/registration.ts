import { randomUUID } from 'node:crypto';
import { parseAddress } from '../../core/address.js';
import { type Device, type DeviceSecrets, type Identity, sameLabel, toName } from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { macSuffix } from '../../core/mac.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Store } from '../../store/store.js';

/** What adoption has learnt, and what the user wants it called. */
export interface Entry {
  identity: Identity;
  title: string;
  name?: string;
  tags: string[];
  secrets: DeviceSecrets;
  /** The broker that adoption went by. Its login is stored when the device is on it. */
  broker?: BrokerConfig;
}

function hasSameBrokerName({ routes: { mqtt: one } }: Identity, { routes: { mqtt: other } }: Identity): boolean {
  return one !== undefined && one.name === other?.name && one.broker === other.broker;
}

/** A device is known by its MAC. Where either side has none, by its address or its name on the broker. */
function findRecord(devices: readonly Device[], identity: Identity): Device | undefined {
  const { mac, kind, address } = identity;
  const isAtSamePlace = (device: Device): boolean =>
    (address !== null && device.address === address) || hasSameBrokerName(device, identity);
  return (
    devices.find((device) => mac !== null && device.mac === mac) ??
    devices.find((device) => (mac === null || device.mac === null) && device.kind === kind && isAtSamePlace(device))
  );
}

function freeName(devices: readonly Device[], { title, identity }: Entry): string {
  const base = toName(title);
  const isFree = (name: string): boolean => !devices.some((device) => sameLabel(device.name, name));
  const usual = [base, ...(identity.mac ? [`${base}-${macSuffix(identity.mac)}`] : [])].find(isFree);
  if (usual) return usual;
  const taken = new Set(devices.map(({ name }) => name.toLowerCase()));
  let number = 2;
  while (taken.has(`${base}-${number}`)) number++;
  return `${base}-${number}`;
}

/** What an earlier adoption found by another route stays, unless the device has moved or runs other firmware now. */
export function mergeIdentity(old: Identity | undefined, now: Identity): Identity {
  if (old?.kind !== now.kind) return now;
  const hostOf = ({ address }: Identity): string | null => address && parseAddress(address).host;
  const hasMoved = now.address !== null && hostOf(now) !== hostOf(old);
  return {
    kind: now.kind,
    address: now.address ?? old.address,
    mac: now.mac ?? old.mac,
    firmware: { name: now.firmware.name ?? old.firmware.name, version: now.firmware.version ?? old.firmware.version },
    routes: { ...(hasMoved ? { mqtt: old.routes.mqtt } : old.routes), ...now.routes },
    facts: { ...old.facts, ...now.facts },
  };
}

function recordFor(devices: readonly Device[], entry: Entry): { device: Device; old: Device | undefined } {
  const old = findRecord(devices, entry.identity);
  const { name } = entry;
  const holder = name && devices.find((device) => device !== old && sameLabel(device.name, name));
  if (holder) {
    throw badInput(
      `The name "${holder.name}" belongs to another device.`,
      `Choose another --name, or first run \`espctl device forget ${holder.name}\`.`,
    );
  }
  const oldTags = old?.tags ?? [];
  const newTags = [...new Set(entry.tags)].filter((tag) => !oldTags.some((other) => sameLabel(other, tag)));
  const device = {
    ...old,
    id: old?.id ?? randomUUID(),
    name: name ?? old?.name ?? freeName(devices, entry),
    ...mergeIdentity(old, entry.identity),
    tags: [...oldTags, ...newTags],
    preferences: old?.preferences ?? {},
  };
  return { device, old };
}

function loginToStore({ broker, identity }: Entry): { url: string; password: string } | undefined {
  if (broker?.password === undefined || identity.routes.mqtt?.broker !== formatBrokerUrl(broker)) return undefined;
  return { url: formatBrokerUrl(broker), password: broker.password };
}

/** JSON with sorted keys, so that two records compare by what they hold. */
function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, item) =>
    item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort()) : item,
  );
}

/** The record that an entry would make, and whether that changes anything. */
export function planEntry(store: Store, entry: Entry): { device: Device; isChange: boolean } {
  const { device, old } = recordFor(store.registry.devices, entry);
  const secrets = store.secretsOf(device);
  const login = loginToStore(entry);
  const isNewLogin = login !== undefined && store.brokerPassword(login.url) !== login.password;
  const isChange = isNewLogin || canonical([device, { ...secrets, ...entry.secrets }]) !== canonical([old, secrets]);
  return { device, isChange };
}

/** Records an entry. It is worked out afresh under the lock, since another run may have adopted in the meantime. */
export async function saveEntry(store: Store, entry: Entry, warn: (text: string) => void): Promise<Device> {
  try {
    return await store.update(({ registry, secrets }) => {
      const { device, old } = recordFor(registry.devices, entry);
      for (const other of registry.devices) {
        if (other === old || device.address === null || other.address !== device.address) continue;
        // Left there, commands for the other device would reach this one.
        warn(`${other.name} was recorded at this address and is not there now. Adopt it again at its new one.`);
        Object.assign(other, { address: null, routes: { mqtt: other.routes.mqtt } });
      }
      const isNewThere = !old || !hasSameBrokerName(old, device);
      const twin = isNewThere && registry.devices.find((other) => hasSameBrokerName(other, device));
      if (twin) warn(`${twin.name} goes by "${device.routes.mqtt?.name}" on the broker too. See \`espctl doctor\`.`);
      if (old) registry.devices[registry.devices.indexOf(old)] = device;
      else registry.devices.push(device);
      if (Object.keys(entry.secrets).length > 0) {
        secrets.devices[device.id] = { ...secrets.devices[device.id], ...entry.secrets };
      }
      const login = loginToStore(entry);
      if (login) {
        registry.brokers[login.url] ??= {};
        secrets.brokers[login.url] = login.password;
      }
      return device;
    });
  } catch (error) {
    const { code, message, hint } = toEspctlError(error);
    throw new EspctlError(code, message, { hint, maybeApplied: false, cause: error });
  }
}
