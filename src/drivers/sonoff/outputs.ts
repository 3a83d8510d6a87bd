import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, type Report, sent, unchanged } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { OutputState, Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { sonoffOf } from './client.js';

export function open(context: DeviceContext): Outputs {
  const client = context.shared(sonoffOf);

  async function read(index: number, signal: AbortSignal): Promise<OutputState> {
    const outputs = await client.outputs(signal);
    const output = outputs.find((one) => one.index === index);
    if (output) return output;
    if (outputs.length === 0) throw new EspctlError('BAD_REPLY', 'The Sonoff did not report its switch.');
    throw badInput(
      `${context.device.name} has no output ${index}.`,
      `It has: ${listed(outputs.map((one) => `${one.index}`))}.`,
    );
  }

  async function readBack(index: number, state: 'on' | 'off', signal: AbortSignal): Promise<Report<OutputState>> {
    const after = await read(index, signal);
    if (after.state === state) return confirmed(after);
    if (state === 'on' && after.type === 'timer')
      return sent(after, 'Its pulse was over before it could be read back.');
    throw new EspctlError('NOT_CONFIRMED', `The Sonoff took the command, but reports ${after.state}.`);
  }

  return {
    read,
    set(state, before) {
      // Switching a running pulse on again starts it afresh.
      if (before.state === state && (state === 'off' || before.type === 'relay')) return unchanged(before);
      const [route, data] = context.device.facts.hasOutlets
        ? ['switches', { switches: [{ switch: state, outlet: before.index - 1 }] }]
        : ['switch', { switch: state }];
      return {
        sends: [`POST /zeroconf/${route} ${JSON.stringify(data)}`],
        async perform(signal) {
          await client.call(route, signal, data);
          return readBack(before.index, state, signal);
        },
      };
    },
  };
}
