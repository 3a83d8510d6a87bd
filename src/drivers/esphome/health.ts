import { asNumber } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { compact, type NodeEntity } from './door.js';
import { nodeOf } from './doors.js';

// ESPHome tells these only through entities, which the author of the YAML may have added, under any name.
const isSignal = ({ unit, name }: NodeEntity): boolean => unit === 'dBm' && /wi-?fi|wlan|^rssi$|^signal/i.test(name);
const isUptime = ({ unit, name }: NodeEntity): boolean => unit === 's' && /uptime/i.test(name);

export function open(link: Link): Health {
  return {
    async check() {
      const { door, entities } = await link.shared(nodeOf);
      const valuesOf = (isWanted: (entity: NodeEntity) => boolean): Promise<unknown[]> =>
        Promise.all(entities.filter(isWanted).map(async (entity) => (await door.read(entity)).value));
      const [[rssi], [uptime], updates] = await Promise.all([
        valuesOf(isSignal),
        valuesOf(isUptime),
        valuesOf(({ domain }) => domain === 'update'),
      ]);
      return compact({
        ...door.vitals,
        rssi: asNumber(rssi),
        uptimeSeconds: door.vitals.uptimeSeconds ?? asNumber(uptime),
        updatePending: updates.some(Boolean) ? updates.includes('available') : undefined,
      });
    },
  };
}
