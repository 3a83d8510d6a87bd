import { badInput, EspctlError } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import type { InputState } from '../../drivers/capabilities/inputs.js';

/** More than any board has, so that a slip such as `1-99999999` is refused before it is spelt out. */
const HIGHEST_PORT = 255;

export type AlarmState = 'alarm' | 'clear' | 'unknown';

/** One alarm as the user sees it. */
export interface Alarm {
  port: number;
  /** The index of its input. */
  index: number;
  state: AlarmState;
}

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

/** `port 3`, `ports 1, 4`, `ports 1-16`. */
export function portsText(ports: readonly number[]): string {
  const sorted = distinctPorts(ports);
  const runs: [first: number, last: number][] = [];
  for (const port of sorted) {
    const run = runs.at(-1);
    if (run?.[1] === port - 1) run[1] = port;
    else runs.push([port, port]);
  }
  const spans = runs.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return `${sorted.length === 1 ? 'port' : 'ports'} ${listed(spans, HIGHEST_PORT)}`;
}

export function distinctPorts(ports: readonly number[]): number[] {
  return [...new Set(ports)].sort((one, other) => one - other);
}

export function portsIn(alarms: readonly Alarm[], state: AlarmState): number[] {
  return distinctPorts(alarms.filter((alarm) => alarm.state === state).map(({ port }) => port));
}

export function toAlarm({ port, index, state }: InputState): Alarm {
  return { port, index, state: ({ active: 'alarm', inactive: 'clear', unknown: 'unknown' } as const)[state] };
}

/** The alarms on the named ports, or on all. A port that can report none is refused: it must not pass for clear. */
export function alarmsOn(inputs: readonly InputState[], ports: readonly number[] | undefined): Alarm[] {
  const present = distinctPorts(inputs.map(({ port }) => port));
  const hint = "An alarm's input must be of type contact or switch: see `espctl config get`.";
  if (present.length === 0) {
    // Unless a port was named it is no slip of the user's, whose exit code would hide another device's alarm.
    throw new EspctlError(ports ? 'BAD_INPUT' : 'REFUSED', 'No input of this device can report an alarm.', { hint });
  }
  const missing = ports?.filter((port) => !present.includes(port)) ?? [];
  if (missing.length > 0) {
    throw badInput(`No alarm can report on ${portsText(missing)}, only on ${portsText(present)}.`, hint);
  }
  return inputs.filter(({ port }) => ports?.includes(port) ?? true).map(toAlarm);
}
