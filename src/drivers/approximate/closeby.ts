import type { Device } from '../../core/device.js';
import { asObject, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { Movement } from '../capabilities/proximity.js';

export const USUAL_TOPIC = 'closeby';

export function topicOf({ routes }: Device): string {
  return routes.mqtt?.name ?? USUAL_TOPIC;
}

/** Reads `{"AA:BB:CC:DD:EE:FF":"ARRIVE"}`. A retained message is stale, and is ignored. */
export function movementsIn({ payload, retain }: Message): Movement[] {
  if (retain) return [];
  return Object.entries(asObject(tryParseJson(payload))).flatMap(([key, word]): Movement[] => {
    const mac = parseMac(key);
    if (!mac || (word !== 'ARRIVE' && word !== 'DEPART')) return [];
    return [{ type: word === 'ARRIVE' ? 'arrive' : 'depart', mac }];
  });
}
