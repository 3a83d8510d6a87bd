import { isIP } from 'node:net';
import type { Device } from '../../core/device.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/index.js';

export const SOURCES = ['scan', 'mdns', 'broker'] as const;
export type Source = (typeof SOURCES)[number];

/** One device, from all that was seen of it. */
export interface Find extends DiscoveredDevice {
  /** In the order of {@link SOURCES}, which is from the freshest word to the stalest. */
  sources: Source[];
}

interface Seen {
  sighting: DiscoveredDevice;
  source: Source;
}

const brokerKey = (kind: string, name: string | undefined): string | undefined => name && `${kind} ${name}`;
const kindRank = ({ sighting }: Seen): number => {
  const rank = DRIVERS.findIndex(({ kind }) => kind === sighting.kind);
  return rank < 0 ? DRIVERS.length : rank;
};
const sourceRank = ({ source }: Seen): number => SOURCES.indexOf(source);

/** The earliest driver has a device that answers as several families, as in adoption. */
function merge(all: Seen[]): Find {
  const byKind = all.toSorted((one, other) => kindRank(one) - kindRank(other) || sourceRank(one) - sourceRank(other));
  const { kind, title } = (byKind[0] as Seen).sighting;
  const ofKind = byKind.map(({ sighting }) => sighting).filter((sighting) => sighting.kind === kind);
  const bySource = all.toSorted((one, other) => sourceRank(one) - sourceRank(other)).map(({ sighting }) => sighting);
  return {
    kind,
    title,
    brokerName: ofKind.find(({ brokerName }) => brokerName)?.brokerName,
    firmware: ofKind.find(({ firmware }) => firmware)?.firmware,
    address: bySource.find(({ address }) => address)?.address,
    mac: bySource.find(({ mac }) => mac)?.mac,
    sources: SOURCES.filter((source) => all.some((seen) => seen.source === source)),
  };
}

/** Gathers sightings into devices: by MAC, and where one has none by its address or its name on the broker. */
export class Finds {
  readonly #seen = new Map<string, Seen>();
  readonly #keys = new Set<string>();

  /** Gives true for the first sighting of a device. */
  add(told: DiscoveredDevice, source: Source): boolean {
    // Whoever can publish can name any address, in any spelling.
    const isSound = source !== 'broker' || (isIP(told.address ?? '') === 4 && told.address !== '0.0.0.0');
    const sighting = isSound ? told : { ...told, address: undefined };
    const { mac, kind } = sighting;
    const places = placesOf(sighting);
    const isFirst = mac
      ? !this.#keys.has(mac) && !places.some((place) => this.#keys.has(`nameless ${place}`))
      : !places.some((place) => this.#keys.has(place));
    for (const key of [...places, ...(mac ? [mac] : places.map((place) => `nameless ${place}`))]) this.#keys.add(key);
    this.#seen.set([source, kind, mac, ...places].join(), { sighting, source });
    return isFirst;
  }

  /** The same whatever the order of the sightings. Two MACs are two devices, even at one address. */
  list(): Find[] {
    const groups = new Map<string, Seen[]>();
    const byPlace = new Map<string, Seen[]>();
    const placesFirst = (seen: Seen): number => Number(!seen.sighting.mac) * 3 - placesOf(seen.sighting).length;
    const all = [...this.#seen].sort(
      ([a, one], [b, other]) => placesFirst(one) - placesFirst(other) || (a < b ? -1 : 1),
    );
    for (const [key, seen] of all) {
      const { mac } = seen.sighting;
      const places = placesOf(seen.sighting);
      let group = mac ? groups.get(mac) : places.map((place) => byPlace.get(place)).find(Boolean);
      if (!group) {
        group = [];
        groups.set(mac ?? key, group);
      }
      group.push(seen);
      for (const place of places) if (!byPlace.has(place)) byPlace.set(place, group);
    }
    return [...groups.values()].map(merge);
  }
}

function placesOf({ kind, brokerName, address }: DiscoveredDevice): string[] {
  return [brokerKey(kind, brokerName), address].filter((place) => place !== undefined);
}

/** Gives a look-up of the record that a find belongs to. */
export function recordFinder(devices: readonly Device[]): (find: Find) => Device | undefined {
  const byKey = new Map<string | null | undefined, Device>();
  for (const device of devices) {
    const keys = [device.mac, device.address, brokerKey(device.kind, device.routes.mqtt?.name)];
    for (const key of keys) if (key) byKey.set(key, device);
  }
  return (find) =>
    byKey.get(find.mac) ??
    placesOf(find)
      .map((place) => byKey.get(place))
      .find((device) => device && (!device.mac || !find.mac));
}
