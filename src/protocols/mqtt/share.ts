import { badInput, EspctlError } from '../../core/errors.js';
import type { Broker } from './broker.js';
import { isTopic } from './topic.js';

export function parseGroup(text: string): string {
  if (isTopic(text) && !text.includes('/')) return text;
  throw badInput(`"${text}" cannot be the name of a group.`, 'Give a word with no /, + or #.');
}

/** The filter by which a group shares its messages. With no group it is the filter itself. */
export function sharedFilter(broker: Broker, filter: string, group: string | undefined): string {
  if (group === undefined) return filter;
  if (broker.version === 5) return `$share/${group}/${filter}`;
  // An older broker would take `$share` for an ordinary topic, grant it, and never send anything.
  throw new EspctlError('UNSUPPORTED', `Sharing needs MQTT 5, and the connection to ${broker.url} is MQTT 3.1.1.`, {
    hint: 'Use a broker that speaks MQTT 5, such as mosquitto.',
  });
}
