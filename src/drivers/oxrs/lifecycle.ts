import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { Lifecycle, ResetKind, Restarted } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { restartReport, restartStep } from '../rejoin.js';
import { oxrsOf } from './client.js';
import { untilGone, untilRestarted } from './restart.js';

export const RESET_ROUTES: Record<ResetKind, string> = {
  wifi: '/resetWifi',
  config: '/resetConfig',
  factory: '/factoryReset',
};
const PORTAL_NOTE = 'The device has left the network. Join its access point OXRS_WiFi to set up WiFi again.';

export function open(context: DeviceContext): Lifecycle {
  const client = context.shared(oxrsOf);

  async function post(route: string, signal: AbortSignal): Promise<void> {
    const reply = await client.request(route, signal, { method: 'POST' });
    if (reply.status !== 404) return void expectSuccess(reply);
    throw new EspctlError('UNSUPPORTED', `The firmware is too old to have ${route}.`, {
      hint: 'On such firmware --factory erases the settings and keeps the WiFi login.',
    });
  }

  async function hasSettings(signal: AbortSignal): Promise<boolean> {
    return (
      Object.keys(await client.storedConfig(signal)).length > 0 ||
      (await client.brokerStatus(signal)).broker !== undefined
    );
  }

  async function reset(kind: ResetKind, isWired: boolean, signal: AbortSignal): Promise<Report<Restarted>> {
    const erase = async (): Promise<void> => {
      await post(RESET_ROUTES[kind], signal);
      if (kind !== 'wifi') context.remember({ routes: { mqtt: undefined } });
    };
    if (kind !== 'config' && !isWired) {
      await restartStep(context, signal, (signal) => untilGone(context, erase, signal));
      return sent({}, PORTAL_NOTE);
    }
    // A damaged settings file is one reason for a reset, and must not prevent it.
    const hadSettings =
      kind !== 'wifi' && (await hasSettings(signal).catch((error: unknown) => hasCode(error, 'BAD_REPLY')));
    const { backAfterMs } = await untilRestarted(context, erase, signal, { keepsBroker: false });
    const data = { backAfterMs };
    if (kind === 'wifi')
      return sent(data, 'The device is online over Ethernet, and does not report whether it has a WiFi login.');
    if (await hasSettings(signal))
      throw new EspctlError('NOT_CONFIRMED', 'The device is online, but still has its settings.');
    if (!hadSettings) return sent(data, 'The device had no settings to erase, so nothing proves that it was reset.');
    return { ...confirmed(data), note: `To give it a broker again: espctl adopt ${context.device.address}` };
  }

  return {
    async restart(_options, signal) {
      await (client.hasHttp ? client.adoptPayload(signal) : client.requireOnBroker(signal));
      const command = { restart: true };
      return {
        sends: [client.hasHttp ? `POST ${client.url('/restart')}` : client.describeCommand(command)],
        async perform(signal) {
          const send = (): Promise<void> =>
            client.hasHttp ? post('/restart', signal) : client.command(command, signal);
          const { isProven, backAfterMs } = await untilRestarted(context, send, signal);
          return restartReport(isProven, { backAfterMs });
        },
      };
    },

    async reset(kind, _options, signal) {
      const sends = [`POST ${client.url(RESET_ROUTES[kind])}`];
      const isWired = asObject((await client.adoptPayload(signal)).raw.network).mode === 'ethernet';
      return { sends, perform: (signal) => reset(kind, isWired, signal) };
    },
  };
}
