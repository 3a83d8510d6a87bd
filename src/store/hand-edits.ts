import { hostOf, hostPort, parseAddress } from '../core/address.js';
import type { AdoptedDevice } from '../core/device.js';

// Handles two edits that people make to registry.json: changing an address, and copying a record.

/** Separates the id of a copied record from what makes it unique. */
const COPY_MARK = '~';

/** Makes the routes lead to the `address` that is shown. Throws when that is not an address. */
export function withRoutesToAddress(device: AdoptedDevice): AdoptedDevice {
  const { http, api } = device.routes;
  if (!device.address || !(http || api) || http?.url.endsWith(`//${device.address}`)) return device;
  const address = parseAddress(device.address);
  const { host, port, path = '' } = address;
  const url = http && new URL(http.url);
  const usualPort = url?.protocol === 'https:' ? 443 : 80;
  const isWebPort = url !== undefined && (port ?? usualPort) === (Number(url.port) || usualPort);
  const isApiPort = api !== undefined && (port ?? api.port) === api.port;
  const isWebAddress = isWebPort && hostOf(url) === host && url.pathname === (path || '/');
  if (isWebAddress || (isApiPort && api.host === host)) return device;
  if (url && (isWebPort || !isApiPort)) url.port = String(port ?? '');
  if (url) Object.assign(url, { hostname: hostPort(host), pathname: path });
  if (url && address.scheme?.startsWith('http')) url.protocol = address.scheme;
  const routes = {
    ...device.routes,
    ...(url && { http: { ...http, url: url.href.replace(/\/$/, '') } }),
    ...(api && { api: { host, port: url ? api.port : (port ?? api.port) } }),
  };
  return { ...device, address: hostPort(host, port) + path, routes };
}

/** Gives each copy of a record an id of its own, which is the same on every read. */
export function withUniqueIds(devices: AdoptedDevice[]): AdoptedDevice[] {
  const taken = new Set<string>();
  return devices.map((device) => {
    let { id } = device;
    while (taken.has(id)) id += COPY_MARK + device.name;
    taken.add(id);
    return id === device.id ? device : { ...device, id };
  });
}

/** The id of the record that this one was copied from, if it is a copy. */
export function originalIdOf(id: string): string | undefined {
  return id.includes(COPY_MARK) ? id.slice(0, id.indexOf(COPY_MARK)) : undefined;
}
