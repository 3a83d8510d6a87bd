import { type Address, parseAddress } from '../../core/address.js';
import { within } from '../../core/async.js';
import type { AdoptedDevice } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { API_PORT } from '../../protocols/esphome-api/connection.js';
import { browse } from '../../protocols/mdns/browse.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { deviceInMdns, MDNS_SEARCH } from '../discover/mdns.js';
import {
  addressOfNode,
  devicesOf,
  hasNodeName,
  isUnseen,
  recordedNodeName,
  sharesFile,
  type YamlNode,
} from './node.js';

const BROWSE_MS = 3000;

/** One device of a YAML file. */
export interface Placement {
  known?: AdoptedDevice;
  /** Its node name, with the end of its MAC address if the file adds that. Left out while that is not known. */
  name?: string;
  /** Where to look, in order. With none, it is reached through the broker. */
  addresses: Address[];
}

function recordedAddress(node: YamlNode, { address, routes: { api, http } }: AdoptedDevice): Address | undefined {
  if (api && !node.isBundled)
    return { scheme: 'esphome', host: api.host, port: api.port === API_PORT ? undefined : api.port };
  const text = http?.url ?? address;
  return text === null ? undefined : parseAddress(text);
}

/** The devices that announce themselves by mDNS. Only a file with `name_add_mac_suffix` needs them. */
export async function announcedDevices(session: Session, nodes: YamlNode[]): Promise<DiscoveredDevice[]> {
  if (!nodes.some(({ addsMacSuffix }) => addsMacSuffix)) return [];
  const found = new Map<string, DiscoveredDevice>();
  const note = (device: DiscoveredDevice | undefined): void => void (device && found.set(device.title, device));
  await within(BROWSE_MS, session.signal, (signal) =>
    browse(MDNS_SEARCH, (answer) => note(deviceInMdns(answer)), signal),
  ).catch((error: unknown) => {
    session.signal.throwIfAborted();
    session.ui.warn(`espctl could not search by mDNS. ${messageOf(error)}`);
  });
  return [...found.values()];
}

/** Lists the devices of a file: those that are adopted, those that announce its name, or else the one at its address. */
export function placeNode(
  node: YamlNode,
  devices: readonly AdoptedDevice[],
  announced: DiscoveredDevice[],
): Placement[] {
  const own = addressOfNode(node);
  const adopted = devicesOf(node, devices);
  const heard = announced.flatMap(({ title, address, mac, firmware }) => {
    if (!node.addsMacSuffix || !address || !hasNodeName(node, title)) return [];
    const known = devices.find((device) => device.mac === mac || recordedNodeName(device) === title);
    if (!sharesFile(node, { ...known, firmware })) return [];
    return { known, name: title, addresses: [addressOfNode(node, parseAddress(address).host) ?? []].flat() };
  });
  const others = adopted
    .filter((device) => !heard.some(({ known }) => known === device))
    .map((known) => {
      // An address that has worked is better than NAME.local, which not every computer can resolve.
      const recorded = isUnseen(known) ? undefined : recordedAddress(node, known);
      const candidates =
        own?.host === `${node.name}.local` ? [recorded, own] : [adopted.length > 1 ? undefined : own, recorded];
      const addresses = new Map(candidates.flatMap((one) => (one ? [[addressLabel(one), one] as const] : [])));
      return {
        known,
        name: node.addsMacSuffix ? recordedNodeName(known) : node.name,
        addresses: [...addresses.values()],
      };
    });
  const placements = [...others, ...heard];
  if (placements.length > 0 || (node.addsMacSuffix && !own)) return placements;
  return [{ name: node.addsMacSuffix ? undefined : node.name, addresses: own ? [own] : [] }];
}
