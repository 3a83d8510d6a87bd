import { asArray, asNumber, asObject, type Json } from '../../core/json.js';
import type { OutputState } from '../capabilities/outputs.js';
import type { Alarm } from '../capabilities/smoke.js';
import { STATEFUL_TYPES } from '../oxrs/input-event.js';
import { sd16Port } from '../oxrs/io-board.js';
import { OUTPUT_TYPES } from '../oxrs/output-types.js';

// Parsers for what the feature `smoke` reports: its state, or the result of a command.

export function inputsIn(smoke: Json | undefined): Alarm[] {
  return asArray(asObject(smoke).inputs)
    .map(asObject)
    .filter(({ type }) => STATEFUL_TYPES.includes(type))
    .map(({ state, ...input }) => {
      const index = asNumber(input.index) ?? 0;
      const notActive = state === 'inactive' ? 'clear' : 'unknown';
      return { port: sd16Port(index), index, state: state === 'active' ? 'alarm' : notActive };
    });
}

export function outputsIn(smoke: Json | undefined): OutputState[] {
  return asArray(asObject(smoke).outputs)
    .map(asObject)
    .map((output) => {
      const state = (['on', 'off', 'pending'] as const).find((name) => name === output.state) ?? 'unknown';
      return {
        index: asNumber(output.index) ?? 0,
        state,
        ...(state === 'unknown' && { whyUnknown: 'Its chip does not answer. Check the cable to the board.' }),
        type: OUTPUT_TYPES.find((name) => name === output.type) ?? 'relay',
        timerSeconds: asNumber(output.timerSeconds),
        interlockIndex: asNumber(output.interlockIndex),
      };
    });
}
