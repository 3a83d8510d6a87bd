import type { Device } from '../../core/device.js';
import { asObject } from '../../core/json.js';
import { numberRanges } from '../../core/ranges.js';

/** `port 3`, `ports 1, 4`, `ports 1-16`. */
export function portsText(ports: readonly number[]): string {
  return `${new Set(ports).size === 1 ? 'port' : 'ports'} ${numberRanges(ports)}`;
}

export type Purpose = 'test' | 'hush';
/** One of the two outputs of a port. */
export type Channel = 1 | 2;

/** The channel that the user has said is wired to the alarm's TEST or HUSH. */
export function channelOf(device: Device, purpose: Purpose): Channel | undefined {
  const channel = asObject(device.preferences.smokeWiring)[purpose];
  return channel === 1 || channel === 2 ? channel : undefined;
}
