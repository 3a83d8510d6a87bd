import { onAbort } from '../../core/async.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import { inboxOf } from '../context.js';
import type { OnFound, ProbeContext, Recognition } from '../driver.js';
import { movementsIn, USUAL_TOPIC } from './closeby.js';

const KIND = 'approximate';
const FIRMWARE = { name: 'CloseByMQTT', version: null };

/** The sketch accepts no commands and has no last will, so this only checks that its topic is readable. */
export async function onBroker(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const topic = checkTopic(name.trim());
  await inboxOf(probe, [topic], signal);
  const routes = { mqtt: { broker: (await probe.broker(signal)).url, name: topic } };
  return {
    identity: { kind: KIND, address: null, mac: null, firmware: FIRMWARE, routes, facts: {} },
    title: topic,
    secondHand: `A stock sensor cannot be asked. It publishes on "${topic}" only when a device arrives or leaves.`,
  };
}

export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  let isFound = false;
  const look = (message: Message): void => {
    if (isFound || movementsIn(message).length === 0) return;
    isFound = true;
    found({ kind: KIND, title: USUAL_TOPIC, brokerName: USUAL_TOPIC, firmware: FIRMWARE });
  };
  onAbort(signal, await broker.subscribe(USUAL_TOPIC, look, signal));
  await new Promise<void>((resolve) => onAbort(signal, resolve));
}
