import { EspctlError } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
import type { Lifecycle, Restarted } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { RESET_ROUTES } from '../oxrs/lifecycle.js';
import { espctlOf } from './client.js';
import { restartedBy } from './restart.js';

const OFF_WIFI_NOTE =
  'The device is leaving the network. Set up WiFi again with `espctl provision` or through its access point.';

export function open(context: DeviceContext): Lifecycle {
  const client = context.shared(espctlOf);
  const oxrs = context.shared(oxrsOf);

  return {
    async restart({ force }, signal) {
      await oxrs.requireReachable(signal);
      const command = { restart: true, ...(force && { force }) };
      return {
        sends: [client.describeCommand(command)],
        async perform(signal) {
          const { backAfterMs } = await restartedBy(context, () => client.command(command, signal), signal);
          return confirmed({ backAfterMs });
        },
      };
    },

    async reset(kind, { force }, signal) {
      const route = RESET_ROUTES[kind] + (force ? '?force=true' : '');
      const sends = [`POST ${oxrs.url(route)}`];
      const isOnWifi = asObject((await oxrs.adoptPayload(signal)).raw.network).mode === 'wifi';
      const perform = async (signal: AbortSignal): Promise<Report<Restarted>> => {
        const erase = async (): Promise<void> => {
          await client.post(route, signal);
          if (kind !== 'wifi') context.remember({ routes: { mqtt: undefined } });
        };
        if (kind !== 'config' && isOnWifi) {
          await erase();
          return sent({}, OFF_WIFI_NOTE);
        }
        const { backAfterMs } = await restartedBy(context, erase, signal);
        if (kind === 'wifi') return confirmed({ backAfterMs });
        if (Object.keys(await oxrs.storedConfig(signal)).length > 0) {
          throw new EspctlError('NOT_CONFIRMED', 'The device restarted, but still has its settings.');
        }
        return { ...confirmed({ backAfterMs }), note: `To set it up again: espctl adopt ${context.device.address}` };
      };
      return { sends, perform };
    },
  };
}
