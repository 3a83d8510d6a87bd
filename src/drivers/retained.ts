import type { Message } from '../protocols/mqtt/broker.js';
import { inboxOf, type Link } from './link.js';

/** What the device's broker has retained under some filters, each topic once. */
export async function retainedUnder(link: Link, filters: readonly string[]): Promise<Message[]> {
  const inbox = await inboxOf(link, filters);
  const messages = await inbox.stored(link.signal).finally(() => inbox.close());
  return [...new Map(messages.filter(({ retain }) => retain).map((message) => [message.topic, message])).values()];
}
