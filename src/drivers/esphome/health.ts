import { asNumber } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { compact, type NodeEntity } from './transport.js';

// ESPHome reports these only through entities, which the author of the YAML may have added, under any name.
const isSignal = ({ unit, name }: NodeEntity): boolean => unit === 'dBm' && /wi-?fi|wlan|^rssi$|^signal/i.test(name);
const isUptime = ({ unit, name }: NodeEntity): boolean => unit === 's' && /uptime/i.test(name);

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const { transport, entities } = await context.shared(nodeOf);
      const valuesOf = (isWanted: (entity: NodeEntity) => boolean): Promise<unknown[]> =>
        Promise.all(entities.filter(isWanted).map(async (entity) => (await transport.read(entity, signal)).value));
      const [[rssi], [uptime], updates] = await Promise.all([
        valuesOf(isSignal),
        valuesOf(isUptime),
        valuesOf(({ domain }) => domain === 'update'),
      ]);
      return compact({
        ...transport.health,
        rssi: asNumber(rssi),
        uptimeSeconds: transport.health.uptimeSeconds ?? asNumber(uptime),
        updatePending: updates.some(Boolean) ? updates.includes('available') : undefined,
      });
    },
  };
}
