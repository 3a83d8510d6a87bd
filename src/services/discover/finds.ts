import { isIP } from 'node:net';
import type { Device } from '../../core/device.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/index.js';

export const SOURCES = ['scan', 'mdns', 'broker'] as const;
export type Source = (typeof SOURCES)[number];

/** One device, merged from all reports of it. */
export interface Find extends DiscoveredDevice {
  /** In the order of {@link SOURCES}, from the most to the least current. */
  sources: Source[];
}

interface Report {
  device: DiscoveredDevice;
  source: Source;
}

const brokerKey = (kind: string, name: string | undefined): string | undefined => name && `${kind} ${name}`;
const kindRank = ({ device }: Report): number => {
  const rank = DRIVERS.findIndex(({ kind }) => kind === device.kind);
  return rank < 0 ? DRIVERS.length : rank;
};
const sourceRank = ({ source }: Report): number => SOURCES.indexOf(source);

/** As in adoption, driver priority decides the kind of a device that answers as several families. */
function merge(all: Report[]): Find {
  const byKind = all.toSorted((one, other) => kindRank(one) - kindRank(other) || sourceRank(one) - sourceRank(other));
  const { kind, title } = (byKind[0] as Report).device;
  const ofKind = byKind.map(({ device }) => device).filter((device) => device.kind === kind);
  const bySource = all.toSorted((one, other) => sourceRank(one) - sourceRank(other)).map(({ device }) => device);
  return {
    kind,
    title,
    brokerName: ofKind.find(({ brokerName }) => brokerName)?.brokerName,
    firmware: ofKind.find(({ firmware }) => firmware)?.firmware,
    address: bySource.find(({ address }) => address)?.address,
    mac: bySource.find(({ mac }) => mac)?.mac,
    sources: SOURCES.filter((source) => all.some((report) => report.source === source)),
  };
}

/** Groups reports into devices: by MAC, and where one has none by its address or its name on the broker. */
export class Finds {
  readonly #reports = new Map<string, Report>();
  readonly #keys = new Set<string>();

  /** Returns true for the first report of a device. */
  add(reported: DiscoveredDevice, source: Source): boolean {
    // Whoever can publish can name any address, in any spelling.
    const isValid = source !== 'broker' || (isIP(reported.address ?? '') === 4 && reported.address !== '0.0.0.0');
    const device = isValid ? reported : { ...reported, address: undefined };
    const { mac, kind } = device;
    const places = placesOf(device);
    const isFirst = mac
      ? !this.#keys.has(mac) && !places.some((place) => this.#keys.has(`nameless ${place}`))
      : !places.some((place) => this.#keys.has(place));
    for (const key of [...places, ...(mac ? [mac] : places.map((place) => `nameless ${place}`))]) this.#keys.add(key);
    this.#reports.set([source, kind, mac, ...places].join(), { device, source });
    return isFirst;
  }

  /** The result does not depend on the order of the reports. Two MACs are two devices, even at one address. */
  list(): Find[] {
    const groups = new Map<string, Report[]>();
    const byPlace = new Map<string, Report[]>();
    const placesFirst = (report: Report): number => Number(!report.device.mac) * 3 - placesOf(report.device).length;
    const all = [...this.#reports].sort(
      ([a, one], [b, other]) => placesFirst(one) - placesFirst(other) || (a < b ? -1 : 1),
    );
    for (const [key, report] of all) {
      const { mac } = report.device;
      const places = placesOf(report.device);
      let group = mac ? groups.get(mac) : places.map((place) => byPlace.get(place)).find(Boolean);
      if (!group) {
        group = [];
        groups.set(mac ?? key, group);
      }
      group.push(report);
      for (const place of places) if (!byPlace.has(place)) byPlace.set(place, group);
    }
    return [...groups.values()].map(merge);
  }
}

function placesOf({ kind, brokerName, address }: DiscoveredDevice): string[] {
  return [brokerKey(kind, brokerName), address].filter((place) => place !== undefined);
}

/** Returns a function that looks up the record of a found device. */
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
