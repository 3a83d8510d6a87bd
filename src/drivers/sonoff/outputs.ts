import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, type Report, sent, unchanged } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { OutputState, Outputs } from '../capabilities/outputs.js';
import type { Link } from '../link.js';
import { sonoffOf } from './client.js';

export function open(link: Link): Outputs {
  const client = link.shared(sonoffOf);

  async function read(index: number): Promise<OutputState> {
    const outputs = await client.outputs();
    const output = outputs.find((one) => one.index === index);
    if (output) return output;
    if (outputs.length === 0) throw new EspctlError('BAD_REPLY', 'The Sonoff did not report its switch.');
    throw badInput(
      `${link.device.name} has no output ${index}.`,
      `It has: ${listed(outputs.map((one) => `${one.index}`))}.`,
    );
  }

  async function readBack(index: number, state: 'on' | 'off'): Promise<Report<OutputState>> {
    const after = await read(index);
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
      const [route, data] = link.device.facts.hasOutlets
        ? ['switches', { switches: [{ switch: state, outlet: before.index - 1 }] }]
        : ['switch', { switch: state }];
      return {
        sends: [`POST /zeroconf/${route} ${JSON.stringify(data)}`],
        async perform() {
          await client.call(route, data);
          return readBack(before.index, state);
        },
      };
    },
  };
}
