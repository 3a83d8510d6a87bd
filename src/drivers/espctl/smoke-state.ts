import { asArray, asNumber, asObject, type Json } from '../../core/json.js';
import type { InputState } from '../capabilities/inputs.js';
import { OUTPUT_TYPES, type OutputState } from '../capabilities/outputs.js';
import { STATEFUL_TYPES } from '../oxrs/input-event.js';
import { SD16_CHANNELS, SD16_PORTS, sd16Port } from '../oxrs/io-board.js';

// `inputsIn` and `outputsIn` take what the feature `smoke` gives: its state, or the result of a command.

export function inputsIn(smoke: Json | undefined): InputState[] {
  return asArray(asObject(smoke).inputs)
    .map(asObject)
    .filter(({ type }) => STATEFUL_TYPES.includes(type))
    .map((input) => {
      const index = asNumber(input.index) ?? 0;
      const state = input.state === 'active' || input.state === 'inactive' ? input.state : 'unknown';
      return { index, port: sd16Port(index), state };
    });
}

/** In safe mode the firmware runs no feature, so it knows no input. */
export function unknownInputs(): InputState[] {
  return Array.from({ length: SD16_PORTS }, (_, offset) => offset + 1).map((port) => ({
    index: port * SD16_CHANNELS,
    port,
    state: 'unknown',
  }));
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
