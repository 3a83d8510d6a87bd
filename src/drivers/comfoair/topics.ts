import type { Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { Measurement } from '../capabilities/ventilation-metrics.js';
import { parseStockMetric } from './metrics.js';

export const DEFAULT_PREFIX = 'comfoair';

/** A bridge that was adopted by its web address with no broker set has its prefix in the facts alone. */
export function prefixOf({ routes, facts }: Identity): string {
  return routes.mqtt?.name ?? asString(facts.prefix) ?? DEFAULT_PREFIX;
}

export function splitTopic(topic: string): { prefix: string; name: string } {
  const slash = topic.lastIndexOf('/');
  return { prefix: topic.slice(0, Math.max(slash, 0)), name: topic.slice(slash + 1) };
}

/** Returns undefined for any other message: the bridge garbles topics that overflow its buffer. */
export function measurementIn({ topic, payload }: Message): Measurement | undefined {
  return parseStockMetric(splitTopic(topic).name, payload.toString());
}

export function silence(prefix: string): EspctlError {
  return new EspctlError('TIMEOUT', `No ventilation bridge is publishing under ${prefix}/.`, {
    hint: 'A running unit sends a value every second or so. Check the bridge, its CAN wiring, the broker and the prefix.',
  });
}
