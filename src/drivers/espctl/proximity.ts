import { asNumber, asString, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Movement, Proximity } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';
import { listenTo } from '../oxrs/events.js';
import { pollStations } from './stations.js';

export function open(context: DeviceContext): Proximity {
  return {
    listen: (emit, signal, group) =>
      context.device.routes.mqtt ? subscribe(context, emit, signal, group) : poll(context, emit, signal),
  };
}

function subscribe(
  context: DeviceContext,
  emit: (movement: Movement) => void,
  signal: AbortSignal,
  group?: string,
): Promise<void> {
  const onStatus = (message: JsonObject): void => {
    const { type, event } = message;
    const mac = parseMac(message.mac);
    if (type !== 'proximity' || mac === undefined || (event !== 'arrive' && event !== 'depart')) return;
    emit({ type: event, mac, rssi: asNumber(message.rssi), ip: asString(message.ip) });
  };
  return listenTo(context, 'status', onStatus, signal, group);
}

function poll(context: DeviceContext, emit: (movement: Movement) => void, signal: AbortSignal): Promise<void> {
  return pollStations(
    context,
    (now, before) => {
      const station = now ?? before;
      if (!station || Boolean(now?.present) === Boolean(before?.present)) return;
      emit({
        type: now?.present ? 'arrive' : 'depart',
        mac: station.mac,
        rssi: station.rssi,
        ip: station.ip ?? undefined,
      });
    },
    signal,
  );
}
