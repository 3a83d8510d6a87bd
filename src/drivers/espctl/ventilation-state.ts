import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type Json } from '../../core/json.js';
import { type Measurement, parseMetric } from '../capabilities/ventilation-metrics.js';

/** The result of one command. */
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
    throw new EspctlError('BAD_REPLY', 'The device reports no ventilation unit.', {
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

const REFUSALS: Record<number, string> = {
  11: 'it does not know the command',
  12: 'it lacks that part',
  13: 'it lacks that part',
  14: 'it lacks that setting',
  30: 'the value is out of range',
  32: 'that setting cannot be changed',
  40: 'internal error',
  41: 'internal error',
};

export const BUS_OFFLINE = 'The bridge is running, but detects no ventilation unit on the CAN bus.';
const CHECK_THE_BUS = 'Check that the unit has power, and the CAN wiring between it and the bridge.';

export function busOffline(): EspctlError {
  return new EspctlError('UNREACHABLE', BUS_OFFLINE, {
    hint: CHECK_THE_BUS,
    maybeApplied: false,
  });
}

/** Throws unless the unit accepted the command. */
export function expectOk({ result, code }: Reply): void {
  if (result === 'ok') return;
  if (result === 'bus_offline') throw busOffline();
  if (result === 'no_answer') {
    throw new EspctlError('TIMEOUT', 'The ventilation unit did not answer the bridge.', { hint: CHECK_THE_BUS });
  }
  if (result === 'refused')
    throw new EspctlError('REFUSED', `The unit refused: ${REFUSALS[code] ?? 'unknown reason'} (code ${code}).`);
  throw new EspctlError('REFUSED', `The bridge did not accept the command: ${result}.`, { hint: 'Try again.' });
}
