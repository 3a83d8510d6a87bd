import { badInput, EspctlError } from '../../core/errors.js';
import { distinctSorted } from '../../core/ranges.js';
import { type Alarm, type AlarmState, portsText } from '../../drivers/capabilities/smoke.js';

export { type AlarmState, portsText };

/** More than any board has, so that a typo such as `1-99999999` is refused before it is expanded. */
const HIGHEST_PORT = 255;

/** Reads `3`, `1,4` or `1-8`. */
export function parsePorts(text: string): number[] {
  return text.split(',').flatMap((part) => {
    const [, from, to = from] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (first >= 1 && first <= last && last <= HIGHEST_PORT) {
      return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
    }
    throw badInput(`"${text}" is not a list of ports.`, 'Ports count from 1. Write 3, or 1,4, or 1-8.');
  });
}

export function portsIn(alarms: readonly Alarm[], state: AlarmState): number[] {
  return distinctSorted(alarms.filter((alarm) => alarm.state === state).map(({ port }) => port));
}

/** The alarms on the named ports, or on all. A port that can report none is refused: it must not look clear. */
export function alarmsOn(inputs: readonly Alarm[], ports: readonly number[] | undefined): Alarm[] {
  const present = distinctSorted(inputs.map(({ port }) => port));
  const hint = "An alarm's input must be of type contact or switch: see `espctl config get`.";
  if (present.length === 0) {
    // With no port named this is not a usage error, whose exit code would hide another device's alarm.
    throw new EspctlError(ports ? 'BAD_INPUT' : 'REFUSED', 'No input of this device can report an alarm.', { hint });
  }
  const missing = ports?.filter((port) => !present.includes(port)) ?? [];
  if (missing.length > 0) {
    throw badInput(`No alarm can report on ${portsText(missing)}, only on ${portsText(present)}.`, hint);
  }
  return inputs.filter(({ port }) => ports?.includes(port) ?? true);
}
