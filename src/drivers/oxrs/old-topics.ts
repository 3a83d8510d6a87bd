import { toEspctlError } from '../../core/errors.js';
import { tryParseJson } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { inboxOf } from '../context.js';
import type { ProbeContext } from '../driver.js';
import type { BrokerStatus } from './broker-settings.js';
import { readAdoptPayload, saysOnline } from './payload.js';
import { topicsFor } from './topics.js';

/** Whether another board has taken over these topics, as when two boards swap client ids. */
function isTakenOver(messages: Message[], before: BrokerStatus, mac: string | null): boolean {
  const { lwt, adopt } = topicsFor(before);
  const announced = messages.findLast(({ topic }) => topic === adopt);
  const owner = announced && readAdoptPayload(tryParseJson(announced.payload) ?? null)?.mac;
  if (owner && owner !== mac) return true;
  // A board publishes its last will topic before its adopt message, and early firmware reports no MAC.
  const online = messages.filter(({ topic, payload }) => topic === lwt && saysOnline(payload));
  return online.some(({ retain }) => !retain || (!before.connected && !owner));
}

/**
 * A device that changes its topics disconnects cleanly, so its old last will would say "online" for ever. Call this
 * before the change, and the function that it returns after: that clears the old topics, unless they are in use again.
 */
export async function watchOldTopics(
  probe: ProbeContext,
  before: BrokerStatus,
  mac: string | null,
  signal: AbortSignal,
): Promise<() => Promise<void>> {
  const { lwt, adopt, log } = topicsFor(before);
  const warn = (error: unknown): void =>
    probe.warn(`The broker still holds the device's old topics. ${toEspctlError(error).message}`);
  const inbox = await inboxOf(probe, [lwt, adopt], signal).catch(toEspctlError);
  if (inbox instanceof Error) return async () => warn(inbox);

  const clear = async (): Promise<void> => {
    if (isTakenOver(await inbox.stored(signal), before, mac)) return;
    const broker = await probe.broker(signal);
    const retain = (topic: string, payload: string | Buffer): Promise<void> =>
      broker.publish(topic, payload, signal, { retain: true });
    await Promise.all([lwt, adopt, log].map((topic) => retain(topic, '')));
    // MQTT has no conditional delete, so a message that arrived between the check and the delete is put back.
    const since = await inbox.stored(signal);
    for (const topic of [lwt, adopt]) {
      const payloads = since.filter((message) => message.topic === topic).map(({ payload }) => payload);
      const erased = payloads.at(-1)?.length === 0 && payloads.findLast(({ length }) => length > 0);
      if (erased) await retain(topic, erased);
    }
  };
  return () => clear().catch(warn);
}
