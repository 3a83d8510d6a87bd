import type { AdoptedDevice, Device, DeviceSecrets } from '../core/device.js';
import type { Registry } from './registry.js';
import type { Secrets } from './secrets.js';

const KEYS = {
  id: ({ id }: Device) => id,
  mac: ({ mac }: Device) => mac,
  /** In lower case. */
  name: ({ name }: Device) => name.toLowerCase(),
  address: ({ address }: Device) => address,
  brokerName: ({ routes }: Device) => routes.mqtt?.name,
};

type Key = keyof typeof KEYS;
type Index = Map<unknown, AdoptedDevice[]>;

function addTo(index: Index, key: Key, device: AdoptedDevice): void {
  const value = KEYS[key](device);
  if (value && !index.get(value)?.push(device)) index.set(value, [device]);
}

/** Looks up device records. Each index is built when it is first used. */
export class DeviceIndex {
  protected readonly indexes: Map<Key, Index>;
  readonly #registry: Pick<Registry, 'devices'>;

  /** Takes over the indexes of an `earlier` one that has the same records. That one is then used up. */
  constructor(registry: Pick<Registry, 'devices'>, earlier?: DeviceIndex) {
    this.#registry = registry;
    const isSame =
      earlier && earlier.all.length === this.all.length && earlier.all.every((one, at) => one === this.all[at]);
    this.indexes = isSame ? earlier.indexes : new Map();
  }

  get all(): readonly AdoptedDevice[] {
    return this.#registry.devices;
  }

  /** Only ids are unique: a record can be copied by hand, and two brokers can each know the same name. */
  findAll(key: Key, value: string | null | undefined): readonly AdoptedDevice[] {
    let index = this.indexes.get(key);
    if (!index) {
      index = new Map();
      for (const device of this.all) addTo(index, key, device);
      this.indexes.set(key, index);
    }
    return index.get(key === 'name' ? value?.toLowerCase() : value) ?? [];
  }

  find(key: Key, value: string | null | undefined): AdoptedDevice | undefined {
    return this.findAll(key, value)[0];
  }
}

/** The device records and their secrets during `Store.update`. Every change to a record goes through here. */
export class DeviceRepository extends DeviceIndex {
  readonly #registry: Registry;
  readonly #secrets: Secrets['devices'];

  constructor(registry: Registry, secrets: Secrets, earlier?: DeviceIndex) {
    super(registry, earlier);
    this.#registry = registry;
    this.#secrets = secrets.devices;
  }

  /** Adds a record, or replaces the one with its id. A secret that is given as undefined is removed. */
  save(record: AdoptedDevice, secrets: DeviceSecrets = {}): void {
    // A copy, because formatRegistry freezes each record.
    const device = { ...record };
    const { devices } = this.#registry;
    const old = this.find('id', device.id);
    devices[old ? devices.indexOf(old) : devices.length] = device;
    this.#reindex(old, device);
    if (Object.keys(secrets).length === 0) return;
    const merged = Object.entries({ ...this.#secrets[device.id], ...secrets });
    this.#secrets[device.id] = Object.fromEntries(merged.filter(([, value]) => value !== undefined));
  }

  /** Removes a record with its secrets. Returns false if it was already gone. */
  remove({ id }: AdoptedDevice): boolean {
    const old = this.find('id', id);
    delete this.#secrets[id];
    if (this.#registry.defaultDevice === id) this.#registry.defaultDevice = null;
    if (!old) return false;
    this.#registry.devices.splice(this.#registry.devices.indexOf(old), 1);
    this.#reindex(old, undefined);
    return true;
  }

  /** A record keeps its place among those with the same value, so that `find` keeps giving the same one. */
  #reindex(old: AdoptedDevice | undefined, device: AdoptedDevice | undefined): void {
    for (const [key, index] of this.indexes) {
      const value = old && KEYS[key](old);
      const stays = device && value === KEYS[key](device) ? [device] : [];
      const sharing = index.get(value)?.flatMap((other) => (other === old ? stays : [other]));
      if (sharing) index.set(value, sharing);
      if (device && stays.length === 0) addTo(index, key, device);
    }
  }
}
