import type { MessageHandler } from '../protocols/mqtt/broker.js';
import { sharedFilter } from '../protocols/mqtt/share.js';
import type { DeviceContext } from './context.js';

/**
 * Subscribes to a topic that carries events, until the task is over. In a `group` the broker sends each message to one
 * member alone, so the handler must not count on having seen the one before.
 */
export async function subscribeToEvents(
  context: DeviceContext,
  filter: string,
  handler: MessageHandler,
  signal: AbortSignal,
  group?: string,
): Promise<void> {
  const broker = await context.broker(signal);
  context.defer(await broker.subscribe(sharedFilter(broker, filter, group), handler, signal));
}
