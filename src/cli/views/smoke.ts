import { type AlarmState, portsIn, portsText } from '../../services/smoke/ports.js';
import type { SmokeStatus } from '../../services/smoke/status.js';
import type { Doubtful } from '../output.js';
import { style } from '../style.js';

const STATE_TEXTS: Record<AlarmState, string> = {
  alarm: style.red.bold('ALARM'),
  unknown: style.yellow('unknown'),
  clear: style.green('clear'),
};

export function alarmText(state: AlarmState, ports: number[]): string {
  return `${STATE_TEXTS[state]} on ${portsText(ports)}`;
}

/** The worst first: `ALARM on port 3; clear on ports 1-2, 4-16`, or `ALARM on "Kitchen"; clear on "Hall"`. */
export function statusText({ state, ports, sensors = [] }: SmokeStatus): string {
  if (ports.length + sensors.length === 0) return STATE_TEXTS[state];
  return (['alarm', 'unknown', 'clear'] as const)
    .flatMap((state) => {
      const names = sensors.filter((sensor) => sensor.state === state).map(({ name }) => `"${name}"`);
      if (names.length > 0) return `${STATE_TEXTS[state]} on ${names.join(', ')}`;
      return portsIn(ports, state).length > 0 ? alarmText(state, portsIn(ports, state)) : [];
    })
    .join('; ');
}

export function statusLine(status: SmokeStatus): string | Doubtful {
  return status.state === 'unknown' ? { doubtful: statusText(status) } : statusText(status);
}
