import type { Identity } from '../../core/device.js';
import type { JsonObject } from '../../core/json.js';
import type { InputState } from '../capabilities/inputs.js';

/** The types of input that have a state. The others only have events. */
export const STATEFUL_TYPES: unknown[] = ['contact', 'switch', 'security'];

/**
 * What a firmware calls a contact that is pulled low. State Monitor swapped the two words in 4.2.0, so a build of it
 * whose version is no number cannot be understood.
 */
function activeContactWord({ name, version }: Identity['firmware']): string | undefined {
  if (!/state ?monitor/i.test(name ?? '')) return 'closed';
  const [, major, minor] = /^v?(\d+)\.(\d+)/.exec(version ?? '') ?? [];
  if (major === undefined) return undefined;
  return Number(major) > 4 || (Number(major) === 4 && Number(minor) >= 2) ? 'open' : 'closed';
}

/** The state that an event tells, or undefined for one that tells none, such as a click or an output's. */
export function stateInEvent(
  { type, event }: JsonObject,
  firmware: Identity['firmware'],
): InputState['state'] | undefined {
  const among = (active: string | undefined, inactive: string): InputState['state'] => {
    if (active === undefined) return 'unknown';
    if (event === active) return 'active';
    return event === inactive ? 'inactive' : 'unknown';
  };
  if (type === 'switch') return among('on', 'off');
  // Tamper, short and fault say that the sensor cannot be trusted.
  if (type === 'security') return among('alarm', 'normal');
  if (type !== 'contact') return undefined;
  const active = activeContactWord(firmware);
  return among(active, active === 'open' ? 'closed' : 'open');
}
