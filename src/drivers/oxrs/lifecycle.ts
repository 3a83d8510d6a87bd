import { EspctlError } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { Lifecycle, ResetKind, Restarted } from '../capabilities/lifecycle.js';
import type { Link } from '../link.js';
import { oxrsOf } from './client.js';
import { untilGone, untilRestarted } from './restart.js';

export const RESET_ROUTES: Record<ResetKind, string> = {
  wifi: '/resetWifi',
  config: '/resetConfig',
  factory: '/factoryReset',
};
const PORTAL_NOTE = 'It has left the network. Join its access point OXRS_WiFi to give it WiFi again.';

export function open(link: Link): Lifecycle {
  const client = link.shared(oxrsOf);

  async function post(route: string): Promise<void> {
    const reply = await client.request(route, { method: 'POST' });
    if (reply.status !== 404) return void expectSuccess(reply);
    throw new EspctlError('UNSUPPORTED', `Its firmware is too old to have ${route}.`, {
      hint: 'On such firmware --factory erases the settings and keeps the WiFi login.',
    });
  }

  async function reset(kind: ResetKind, isWired: boolean): Promise<Report<Restarted>> {
    const erase = async (): Promise<void> => {
      await post(RESET_ROUTES[kind]);
      if (kind !== 'wifi') link.remember({ routes: { mqtt: undefined } });
    };
    if (kind !== 'config' && !isWired) {
      await untilGone(link, erase);
      return sent({}, PORTAL_NOTE);
    }
    const data = { backAfterMs: await untilRestarted(link, erase) };
    if (kind === 'wifi')
      return sent(data, 'It has restarted on Ethernet, and does not tell whether it has a WiFi login.');
    if (Object.keys(await client.storedConfig()).length > 0) {
      throw new EspctlError('NOT_CONFIRMED', 'It has restarted, but still has its settings.');
    }
    return { ...confirmed(data), note: `To give it a broker again: espctl adopt ${link.device.address}` };
  }

  return {
    async restart(): Promise<Action<Restarted>> {
      await (client.hasHttp ? client.adoptPayload() : client.requireOnBroker());
      const command = { restart: true };
      const send = (): Promise<void> => (client.hasHttp ? post('/restart') : client.command(command));
      return {
        sends: [client.hasHttp ? `POST ${client.url('/restart')}` : client.describeCommand(command)],
        perform: async () => confirmed({ backAfterMs: await untilRestarted(link, send) }),
      };
    },

    async reset(kind) {
      const sends = [`POST ${client.url(RESET_ROUTES[kind])}`];
      const isWired = asObject((await client.adoptPayload()).raw.network).mode === 'ethernet';
      return { sends, perform: () => reset(kind, isWired) };
    },
  };
}
