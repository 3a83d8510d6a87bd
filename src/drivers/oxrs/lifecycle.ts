import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { Lifecycle, ResetKind, Restarted } from '../capabilities/lifecycle.js';
import type { Link } from '../link.js';
import { restartReport } from '../rejoin.js';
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

  async function hasSettings(): Promise<boolean> {
    return Object.keys(await client.storedConfig()).length > 0 || (await client.brokerStatus()).broker !== undefined;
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
    // A damaged settings file is one reason for a reset, and must not prevent it.
    const hadSettings = kind !== 'wifi' && (await hasSettings().catch((error: unknown) => hasCode(error, 'BAD_REPLY')));
    const { backAfterMs } = await untilRestarted(link, erase, { keepsBroker: false });
    const data = { backAfterMs };
    if (kind === 'wifi')
      return sent(data, 'The device is online over Ethernet, and does not report whether it has a WiFi login.');
    if (await hasSettings())
      throw new EspctlError('NOT_CONFIRMED', 'The device is online, but still has its settings.');
    if (!hadSettings) return sent(data, 'The device had no settings to erase, so nothing proves that it was reset.');
    return { ...confirmed(data), note: `To give it a broker again: espctl adopt ${link.device.address}` };
  }

  return {
    async restart(): Promise<Action<Restarted>> {
      await (client.hasHttp ? client.adoptPayload() : client.requireOnBroker());
      const command = { restart: true };
      const send = (): Promise<void> => (client.hasHttp ? post('/restart') : client.command(command));
      return {
        sends: [client.hasHttp ? `POST ${client.url('/restart')}` : client.describeCommand(command)],
        async perform() {
          const { isProven, backAfterMs } = await untilRestarted(link, send);
          return restartReport(isProven, { backAfterMs });
        },
      };
    },

    async reset(kind) {
      const sends = [`POST ${client.url(RESET_ROUTES[kind])}`];
      const isWired = asObject((await client.adoptPayload()).raw.network).mode === 'ethernet';
      return { sends, perform: () => reset(kind, isWired) };
    },
  };
}
