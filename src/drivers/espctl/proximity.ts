import { asNumber, asString, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Movement, Proximity } from '../capabilities/proximity.js';
import type { Link } from '../link.js';
import { listenTo } from '../oxrs/events.js';
import { pollStations } from './stations.js';

export function open(link: Link): Proximity {
  return { listen: (emit, group) => (link.device.routes.mqtt ? subscribe(link, emit, group) : poll(link, emit)) };
}

function subscribe(link: Link, emit: (movement: Movement) => void, group?: string): Promise<void> {
  const onStatus = (message: JsonObject): void => {
    const { type, event } = message;
    const mac = parseMac(message.mac);
    if (type !== 'proximity' || mac === undefined || (event !== 'arrive' && event !== 'depart')) return;
    emit({ type: event, mac, rssi: asNumber(message.rssi), ip: asString(message.ip) });
  };
  return listenTo(link, 'status', onStatus, group);
}

function poll(link: Link, emit: (movement: Movement) => void): Promise<void> {
  return pollStations(link, (now, before) => {
    const station = now ?? before;
    if (!station || Boolean(now?.present) === Boolean(before?.present)) return;
    emit({
      type: now?.present ? 'arrive' : 'depart',
      mac: station.mac,
      rssi: station.rssi,
      ip: station.ip ?? undefined,
    });
  });
}
