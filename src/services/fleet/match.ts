import { type Address, parseAddress } from '../../core/address.js';
import type { AdoptedDevice, Device } from '../../core/device.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Declaration } from './declaration.js';

/** Where a device can be reached directly. A muwerk device has an address, but serves nothing there. */
export function addressOf({ address, routes }: Device): Address | undefined {
  if (address === null || !(routes.http ?? routes.api)) return undefined;
  return parseAddress(routes.http?.url.startsWith('https:') ? routes.http.url : address);
}

/** Identifies one board: by its MAC, or else by where it is reached. */
export function boardKey(device: AdoptedDevice): string {
  const { mac, address, kind, routes, id } = device;
  if (mac !== null) return mac;
  return addressOf(device) ? `${address}` : `${kind} ${routes.mqtt?.name ?? id} ${routes.mqtt?.broker}`;
}

/** Matches the entries of a fleet file with the records that the registry had when the run began. */
export interface Matcher {
  /** Matches by MAC, then by name, then by address or client id for a board that reports no MAC. */
  recordOf(declaration: Declaration): AdoptedDevice | undefined;
  /** Whether the file declares this board by its MAC, so that its recorded name counts for nothing. */
  isDeclaredByMac(record: Device): boolean;
}

export function createMatcher({ store: { devices } }: Session, declarations: readonly Declaration[]): Matcher {
  const macs = new Set<string | null>(declarations.flatMap(({ mac }) => mac ?? []));
  const names = new Set(declarations.map(({ name }) => name.toLowerCase()));
  return {
    isDeclaredByMac: ({ mac }) => macs.has(mac),
    recordOf({ mac, name, kind, address, options, replaces }) {
      const named = devices.findAll('name', name).filter((record) => !macs.has(record.mac));
      const atPlace = address
        ? devices.findAll('address', addressLabel(address)).filter(addressOf)
        : devices.findAll('brokerName', options.clientId).filter((one) => one.kind === kind && !addressOf(one));
      const renamed = atPlace.filter((record) => record.mac === null && !names.has(record.name.toLowerCase()));
      return [devices.find('mac', mac), ...named, ...renamed].find((record) => record && record !== replaces);
    },
  };
}
