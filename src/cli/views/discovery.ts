import { count } from '../../core/text.js';
import type { Discovered } from '../../services/discover/discover.js';
import { style } from '../style.js';
import { table } from '../table.js';
import { firmwareText } from './device.js';

const STATES: Record<Discovered['state'], string> = {
  new: style.green('new'),
  adopted: 'adopted',
  mended: style.yellow('address updated'),
  moved: style.red('moved'),
  locked: style.dim('wants a login'),
};

export function discoveryTable(devices: Discovered[]): string {
  if (devices.length === 0) return '';
  const rows = devices.map(({ name, title, state, kind, address, mac, firmware, sources }) =>
    [name ?? title, STATES[state], kind, address, mac, firmwareText(firmware), sources.join(',')].map(
      (cell) => cell || '-',
    ),
  );
  return table(['device', 'state', 'kind', 'address', 'mac', 'firmware', 'found by'], rows);
}

/** What to do next, if anything. */
export function discoveryAdvice(devices: Discovered[]): string | undefined {
  if (devices.length === 0) {
    return 'No device was found. Stock OXRS has no mDNS: give a range to scan, such as 192.168.1.0/24, or a --broker.';
  }
  const fresh = devices.filter(({ state }) => state === 'new').length;
  return fresh > 0 ? `Add --adopt to take the ${count(fresh, 'new device')}.` : undefined;
}
