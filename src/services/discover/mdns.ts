import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/index.js';
import type { MdnsAnswer, MdnsSearch } from '../../protocols/mdns/records.js';

const names = [...new Set(DRIVERS.flatMap(({ discovery }) => Object.keys(discovery?.mdns ?? {})))];

export const MDNS_SEARCH: MdnsSearch = {
  services: names.filter((name) => name.startsWith('_')),
  hosts: names.filter((name) => !name.startsWith('_')),
};

/** Returns the device that an answer announces. */
export function deviceInMdns(answer: MdnsAnswer): DiscoveredDevice | undefined {
  if (answer.port === 0) return undefined;
  const device = DRIVERS.map(({ discovery }) => discovery?.mdns?.[answer.question]?.(answer)).find(Boolean);
  return (
    device && { ...device, kind: DRIVERS.find(({ discovery }) => discovery?.claims?.(device))?.kind ?? device.kind }
  );
}
