import { EspctlError } from '../../core/errors.js';
import { asObject } from '../../core/json.js';
import { confirmed, type Report, sent } from '../../core/outcome.js';
import type { Lifecycle, ResetKind, Restarted } from '../capabilities/lifecycle.js';
import type { Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { RESET_ROUTES } from '../oxrs/lifecycle.js';
import { espctlOf } from './client.js';
import { restartedBy } from './restart.js';

const OFF_WIFI_NOTE =
  'It is leaving the network. Give it WiFi again with `espctl provision` or through its access point.';

export function open(link: Link): Lifecycle {
  const client = link.shared(espctlOf);
  const oxrs = link.shared(oxrsOf);

  async function reset(kind: ResetKind, route: string, isOnWifi: boolean): Promise<Report<Restarted>> {
    const erase = async (): Promise<void> => {
      await client.post(route);
      if (kind !== 'wifi') link.remember({ routes: { mqtt: undefined } });
    };
    if (kind !== 'config' && isOnWifi) {
      await erase();
      return sent({}, OFF_WIFI_NOTE);
    }
    const { backAfterMs } = await restartedBy(link, erase);
    if (kind === 'wifi') return confirmed({ backAfterMs });
    if (Object.keys(await oxrs.storedConfig()).length > 0) {
      throw new EspctlError('NOT_CONFIRMED', 'It has restarted, but still has its settings.');
    }
    return { ...confirmed({ backAfterMs }), note: `To set it up again: espctl adopt ${link.device.address}` };
  }

  return {
    async restart({ force }) {
      await oxrs.requireReachable();
      const command = { restart: true, ...(force && { force }) };
      return {
        sends: [client.describeCommand(command)],
        async perform() {
          const { backAfterMs } = await restartedBy(link, () => client.command(command));
          return confirmed({ backAfterMs });
        },
      };
    },

    async reset(kind, { force }) {
      const route = RESET_ROUTES[kind] + (force ? '?force=true' : '');
      const sends = [`POST ${oxrs.url(route)}`];
      const isOnWifi = asObject((await oxrs.adoptPayload()).raw.network).mode === 'wifi';
      return { sends, perform: () => reset(kind, route, isOnWifi) };
    },
  };
}
