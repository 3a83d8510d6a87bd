import type { InputState } from '../../drivers/capabilities/inputs.js';
import { follow, type Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';
import { type AlarmState, alarmsOn, toAlarm } from './ports.js';
import { type SmokeStatus, summarise } from './status.js';

/** A port has changed, or, after each connect, how all ports stand. */
export type SmokeEvent = { type: AlarmState; port: number; index: number } | ({ type: 'status' } & SmokeStatus);

export function watchSmoke(session: Session, ports?: number[], forMs?: number): AsyncGenerator<Line<SmokeEvent>> {
  return follow<'inputs', SmokeEvent>(session, {
    capability: 'inputs',
    forMs,
    async listen(inputs, _link, emit, signal) {
      const known = new Map<number, AlarmState>();
      const note = (input: InputState): void => {
        const { port, index, state } = toAlarm(input);
        if (known.get(index) === state || ports?.includes(port) === false) return;
        known.set(index, state);
        emit({ type: state, port, index });
      };

      // Listening comes first and its news is held back, so that nothing falls between it and the reading.
      let heldBack: InputState[] | undefined = [];
      await inputs.listen((input) => (heldBack ? heldBack.push(input) : note(input)), signal);
      const states = await inputs.read(signal);
      const alarms = alarmsOn(states, ports);
      emit({ type: 'status', ...summarise(alarms) });
      for (const { index, state } of alarms) if (state !== 'alarm') known.set(index, state);
      for (const input of [...states, ...heldBack]) note(input);
      heldBack = undefined;
    },
  });
}
