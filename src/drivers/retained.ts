import type { Message } from '../protocols/mqtt/broker.js';
import { type DeviceContext, inboxOf } from './context.js';

/** What the device's broker has retained under some filters, each topic once. */
export async function retainedUnder(
  context: DeviceContext,
  filters: readonly string[],
  signal: AbortSignal,
): Promise<Message[]> {
  const inbox = await inboxOf(context, filters, signal);
  const messages = await inbox.stored(signal).finally(() => inbox.close());
  return [...new Map(messages.filter(({ retain }) => retain).map((message) => [message.topic, message])).values()];
}
