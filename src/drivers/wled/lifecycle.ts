import { EspctlError } from '../../core/errors.js';
import { confirmed, sent } from '../../core/outcome.js';
import { describeReply, expectSuccess } from '../../protocols/http/reply.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { wledOf } from './device.js';
import { RESTART_REQUEST, restart } from './restart.js';

const RESET_FORM = { path: '/settings/sec', body: 'RS=on' };

export function open(context: DeviceContext): Lifecycle {
  const { client } = context.shared(wledOf);

  async function erase(signal: AbortSignal): Promise<void> {
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const { path, body } = RESET_FORM;
    const reply = expectSuccess(
      await client.request({ method: 'POST', path, headers, body: Buffer.from(body), signal }),
    );
    const page = reply.body.toString();
    if (/PIN rejected/.test(page)) throw new EspctlError('AUTH_REQUIRED', 'The device asks for its settings PIN.');
    if (!/erased|Rebooting/.test(page))
      throw new EspctlError('REFUSED', `The device answered ${describeReply(reply)}.`);
  }

  return {
    restart: async () => ({
      sends: [RESTART_REQUEST],
      perform: async (signal) => confirmed({ backAfterMs: await restart(client, context, signal) }),
    }),
    async reset(kind) {
      if (kind !== 'factory') {
        throw new EspctlError('UNSUPPORTED', 'WLED can only erase everything: WiFi login, settings and presets.', {
          hint: 'Use --factory.',
        });
      }
      return {
        sends: [`POST ${RESET_FORM.path} ${RESET_FORM.body}`],
        async perform(signal) {
          await client.unlock(signal);
          await client.withPin(() => erase(signal), signal);
          return sent({}, 'The device leaves the network, so it cannot confirm. Set it up again on its WiFi, WLED-AP.');
        },
      };
    },
  };
}
