import type { MessageHandler } from '../protocols/mqtt/broker.js';
import { sharedFilter } from '../protocols/mqtt/share.js';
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
  link.defer(await broker.subscribe(sharedFilter(broker, filter, group), handler, link.signal));
}
