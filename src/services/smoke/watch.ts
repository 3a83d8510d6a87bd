import type { Alarm, AlarmState } from '../../drivers/capabilities/smoke.js';
import { follow, type Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';
import { execForEach } from '../watch/exec.js';
import { alarmsOn } from './ports.js';
import { type SmokeStatus, summarise } from './status.js';

/** A port has changed, or, after each connect, the state of all ports. */
export type SmokeEvent =
  { type: AlarmState; port: number; index: number } | ({ type: 'status' } & Omit<SmokeStatus, 'sensors'>);

export interface SmokeWatchOptions {
  ports?: number[];
  forMs?: number;
  /** A shell command to run for each change of a port. */
  exec?: string;
}

export function watchSmoke(session: Session, options: SmokeWatchOptions = {}): AsyncGenerator<Line<SmokeEvent>> {
  return execForEach(session, options.exec, followAlarms(session, options), ({ type }) => type !== 'status');
}

function followAlarms(session: Session, { ports, forMs }: SmokeWatchOptions): AsyncGenerator<Line<SmokeEvent>> {
  return follow<'smoke', SmokeEvent>(session, {
    capability: 'smoke',
    forMs,
    async listen(smoke, _context, emit, signal) {
      const known = new Map<number, AlarmState>();
      const emitChange = ({ port, index, state }: Alarm): void => {
        if (known.get(index) === state || ports?.includes(port) === false) return;
        known.set(index, state);
        emit({ type: state, port, index });
      };

      // Listen first and buffer the changes, so that none is missed during the read.
      let buffered: Alarm[] | undefined = [];
      await smoke.listen((input) => (buffered ? buffered.push(input) : emitChange(input)), signal);
      const states = await smoke.read(signal);
      const alarms = alarmsOn(states, ports);
      emit({ type: 'status', ...summarise(alarms) });
      for (const { index, state } of alarms) if (state !== 'alarm') known.set(index, state);
      for (const input of [...states, ...buffered]) emitChange(input);
      buffered = undefined;
    },
  });
}
