import { EspctlError } from '../../core/errors.js';
import { confirmed, type Report, sent, unchanged } from '../../core/outcome.js';
import { findOutput, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { sonoffOf } from './client.js';

export function open(context: DeviceContext): Outputs {
  const client = context.shared(sonoffOf);

  async function read(target: number | string, signal: AbortSignal): Promise<OutputState> {
    const outputs = await client.outputs(signal);
    if (outputs.length === 0) throw new EspctlError('BAD_REPLY', 'The Sonoff did not report its switch.');
    return findOutput(outputs, target);
  }

  async function readBack(index: number, state: 'on' | 'off', signal: AbortSignal): Promise<Report<OutputState>> {
    const after = await read(index, signal);
    if (after.state === state) return confirmed(after);
    if (state === 'on' && after.type === 'timer')
      return sent(after, 'The pulse was over before it could be read back.');
    throw new EspctlError('NOT_CONFIRMED', `The Sonoff accepted the command, but reports ${after.state}.`);
  }

  return {
    list: (signal) => client.outputs(signal),
    read,
    set(state, before) {
      // Switching a running pulse on again restarts it.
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
