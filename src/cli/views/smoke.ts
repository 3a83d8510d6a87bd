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

/** The worst first: `ALARM on port 3; clear on ports 1-2, 4-16`. */
export function statusText({ ports }: SmokeStatus): string {
  return (['alarm', 'unknown', 'clear'] as const)
    .filter((state) => portsIn(ports, state).length > 0)
    .map((state) => alarmText(state, portsIn(ports, state)))
    .join('; ');
}

export function statusLine(status: SmokeStatus): string | Doubtful {
  return status.state === 'unknown' ? { doubtful: statusText(status) } : statusText(status);
}
