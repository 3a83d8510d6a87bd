import { asNumber, asString, type Json } from '../../core/json.js';
import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { compact, type NodeEntity } from './transport.js';

// ESPHome reports these only through entities, which the author of the YAML may have added, under any name.
const isSignal = ({ unit, name }: NodeEntity): boolean => unit === 'dBm' && /wi-?fi|wlan|^rssi$|^signal/i.test(name);
const isUptime = ({ unit, name }: NodeEntity): boolean => unit === 's' && /uptime/i.test(name);
const isResetReason = ({ domain, name }: NodeEntity): boolean =>
  domain.endsWith('sensor') && /(reset|restart|reboot)[ _-]?(reason|cause)/i.test(name);
const isProblem = ({ domain, deviceClass }: NodeEntity): boolean =>
  domain === 'binary_sensor' && deviceClass === 'problem';

const faultOf = ({ name, subDevice }: NodeEntity): string =>
  `The problem sensor "${subDevice ? `${subDevice}/` : ''}${name}" is on.`;

export function open(context: DeviceContext): Health {
  let isFirstCheck = true;
  return {
    async check(signal) {
      const { transport, entities } = await context.shared(nodeOf);
      // Opening the connection took a live answer. After that, the values below may all come from memory.
      if (!isFirstCheck) {
        transport.closed.throwIfAborted();
        await transport.roundTrip(signal);
      }
      isFirstCheck = false;
      const valuesOf = (isWanted: (entity: NodeEntity) => boolean): Promise<Json[]> =>
        Promise.all(entities.filter(isWanted).map(async (entity) => (await transport.read(entity, signal)).value));
      const [[rssi], [uptime], updates, [resetReason], problems] = await Promise.all([
        valuesOf(isSignal),
        valuesOf(isUptime),
        valuesOf(({ domain }) => domain === 'update'),
        valuesOf(isResetReason),
        valuesOf(isProblem),
      ]);
      const faultsAt = (value: Json): string[] =>
        entities.filter(isProblem).flatMap((entity, at) => (problems[at] === value ? faultOf(entity) : []));
      return compact({
        ...transport.health,
        rssi: asNumber(rssi),
        uptimeSeconds: transport.health.uptimeSeconds ?? asNumber(uptime),
        resetReason: asString(resetReason) || undefined,
        faults: faultsAt('on'),
        hiddenFaults: problems.includes(null) ? faultsAt(null) : undefined,
        updatePending: updates.some(Boolean) ? updates.includes('available') : undefined,
      });
    },
  };
}
