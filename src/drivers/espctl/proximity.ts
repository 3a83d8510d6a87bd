import { asArray, asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { plausibleRssi } from '../../core/proximity/signal.js';
import type { Activity, Movement, Rssi } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';
import { listenTo } from '../oxrs/events.js';
import { type CountedStation, pollStations, readStations } from './stations.js';

export function open(context: DeviceContext): Rssi {
  const hasBroker = context.device.routes.mqtt !== undefined;
  return {
    readStations: (signal) => readStations(context, signal),
    listen: (emit, signal, group) =>
      hasBroker
        ? listenTo(context, 'status', (message) => movementsIn(message).forEach(emit), signal, group)
        : pollStations(context, (now, before) => movementsBetween(now, before).forEach(emit), signal),
    listenToActivity: (emit, signal) =>
      hasBroker
        ? listenTo(context, 'telemetry', (message) => activityIn(message).forEach(emit), signal)
        : pollStations(context, (now, before) => activityBetween(now, before).forEach(emit), signal),
  };
}

function movementsIn({ type, event, ...message }: JsonObject): Movement[] {
  const mac = parseMac(message.mac);
  if (type !== 'proximity' || mac === undefined || (event !== 'arrive' && event !== 'depart')) return [];
  return [{ type: event, mac, rssi: asNumber(message.rssi), ip: asString(message.ip) }];
}

function movementsBetween(now?: CountedStation, before?: CountedStation): Movement[] {
  const station = now ?? before;
  if (!station || Boolean(now?.present) === Boolean(before?.present)) return [];
  return [
    { type: now?.present ? 'arrive' : 'depart', mac: station.mac, rssi: station.rssi, ip: station.ip ?? undefined },
  ];
}

function activityIn({ proximity }: JsonObject): Activity[] {
  return asArray(proximity)
    .map(asObject)
    .flatMap((entry): Activity[] => {
      const mac = parseMac(entry.mac);
      const bytes = asNumber(entry.bytes) ?? 0;
      if (mac && entry.event === 'send')
        return [{ type: 'send', mac, bytes, rssi: plausibleRssi(asNumber(entry.rssi)) }];
      return mac && entry.event === 'receive' ? [{ type: 'receive', mac, bytes }] : [];
    });
}

/** A count that fell has started again, after a wrap or a restart. */
const growth = (now: number, before = 0): number => (now >= before ? now - before : now);

function activityBetween(now?: CountedStation, before?: CountedStation): Activity[] {
  if (!now) return [];
  const activity: Activity[] = [
    { type: 'send', mac: now.mac, bytes: growth(now.sentBytes, before?.sentBytes), rssi: now.rssi },
    { type: 'receive', mac: now.mac, bytes: growth(now.receivedBytes, before?.receivedBytes) },
  ];
  return activity.filter(({ bytes }) => bytes > 0);
}
