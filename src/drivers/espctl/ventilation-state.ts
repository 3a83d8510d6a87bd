import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type Json } from '../../core/json.js';
import { describeRefusal } from '../../protocols/comfoair/errors.js';
import { type Measurement, parseMetric } from '../../protocols/comfoair/metrics.js';

/** How the bridge fared with one command. */
export interface Reply {
  ticket: number | undefined;
  result: string | undefined;
  code: number;
  ageMs: number;
}

/** The feature `ventilation` of the firmware's state. */
export interface BridgeState {
  isBusOnline: boolean;
  measurements: (Measurement & { ageMs: number })[];
  errors: number[] | null;
  replies: Reply[];
}

export function readBridgeState(json: Json | undefined): BridgeState {
  const { busOnline, metrics, errors, replies } = asObject(json);
  if (typeof busOnline !== 'boolean') {
    throw new EspctlError('BAD_REPLY', 'It says nothing about a ventilation unit.', {
      hint: 'If its firmware has changed, adopt it again.',
    });
  }
  return {
    isBusOnline: busOnline,
    measurements: Object.entries(asObject(metrics)).flatMap(([name, entry]) => {
      const { payload, ageMs } = asObject(entry);
      const measurement = parseMetric(name, asString(payload) ?? '');
      return measurement ? [{ ...measurement, ageMs: asNumber(ageMs) ?? 0 }] : [];
    }),
    errors: Array.isArray(errors) ? errors.filter((code) => typeof code === 'number') : null,
    replies: asArray(replies)
      .map(asObject)
      .map(({ ticket, result, code, ageMs }) => ({
        ticket: asNumber(ticket),
        result: asString(result),
        code: asNumber(code) ?? 0,
        ageMs: asNumber(ageMs) ?? 0,
      })),
  };
}

const CHECK_THE_BUS = 'Check that the unit has power, and the CAN wiring between it and the bridge.';

export function busOffline(): EspctlError {
  return new EspctlError('UNREACHABLE', 'The bridge is running, but hears no ventilation unit on the CAN bus.', {
    hint: CHECK_THE_BUS,
    maybeApplied: false,
  });
}

/** Throws unless the unit took the command. */
export function expectOk({ result, code }: Reply): void {
  if (result === 'ok') return;
  if (result === 'bus_offline') throw busOffline();
  if (result === 'no_answer') {
    throw new EspctlError('TIMEOUT', 'The ventilation unit did not answer the bridge.', { hint: CHECK_THE_BUS });
  }
  if (result === 'refused') throw new EspctlError('REFUSED', `The unit refused: ${describeRefusal(code)}.`);
  throw new EspctlError('REFUSED', `The bridge did not take the command: ${result}.`, { hint: 'Try again.' });
}
