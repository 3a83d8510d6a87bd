import type { Identity } from '../../core/device.js';
import type { JsonObject } from '../../core/json.js';
import type { AlarmState } from '../capabilities/smoke.js';

/** The types of input that have a state. The others only have events. */
export const STATEFUL_TYPES: unknown[] = ['contact', 'switch', 'security'];

/**
 * What a firmware calls a contact that is pulled low. State Monitor swapped the two words in 4.2.0, so a build of it
 * whose version is not a number cannot be understood.
 */
function activeContactWord({ name, version }: Identity['firmware']): string | undefined {
  if (!/state ?monitor/i.test(name ?? '')) return 'closed';
  const [, major, minor] = /^v?(\d+)\.(\d+)/.exec(version ?? '') ?? [];
  if (major === undefined) return undefined;
  return Number(major) > 4 || (Number(major) === 4 && Number(minor) >= 2) ? 'open' : 'closed';
}

/** The state that an event reports, or undefined for one without a state, such as a click or an output's. */
export function stateInEvent({ type, event }: JsonObject, firmware: Identity['firmware']): AlarmState | undefined {
  const stateFor = (active: string | undefined, inactive: string): AlarmState => {
    if (active === undefined) return 'unknown';
    if (event === active) return 'alarm';
    return event === inactive ? 'clear' : 'unknown';
  };
  if (type === 'switch') return stateFor('on', 'off');
  // Tamper, short and fault say that the sensor cannot be trusted.
  if (type === 'security') return stateFor('alarm', 'normal');
  if (type !== 'contact') return undefined;
  const active = activeContactWord(firmware);
  return stateFor(active, active === 'open' ? 'closed' : 'open');
}
