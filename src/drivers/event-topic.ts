import { EspctlError } from '../core/errors.js';
import type { MessageHandler } from '../protocols/mqtt/broker.js';
import type { Link } from './link.js';

/**
 * Subscribes to a topic that carries events, until the task is over. In a `group` the broker gives each message to one
 * member alone, so the handler must not count on having seen the one before.
 */
export async function subscribeToEvents(
  link: Link,
  filter: string,
  handler: MessageHandler,
  group?: string,
): Promise<void> {
  const broker = await link.broker();
  // An older broker would take `$share` for an ordinary topic, grant it, and never send anything.
  if (group !== undefined && broker.version < 5) {
    throw new EspctlError('UNSUPPORTED', `Sharing takes MQTT 5, which the broker ${broker.url} does not speak.`, {
      hint: 'Use a broker that does, such as mosquitto.',
    });
  }
  link.defer(await broker.subscribe(group === undefined ? filter : `$share/${group}/${filter}`, handler, link.signal));
}
