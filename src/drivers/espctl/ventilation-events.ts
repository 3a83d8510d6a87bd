import { asObject, asString, tryParseJson } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import { metricEvent } from '../capabilities/ventilation.js';
import { DEFAULT_PREFIX, measurementIn, splitTopic } from '../comfoair/topics.js';
import { subscribeToEvents } from '../event-topic.js';
import type { Link } from '../link.js';
import { watchLastWill } from '../oxrs/events.js';
import { espctlOf } from './client.js';
import { busOffline, readBridgeState } from './ventilation-state.js';

/** One listener polls the bridge. Workers that did so would each see every change, so they read its topics instead. */
export async function open(link: Link): Promise<Events> {
  const ventilation = await link.use('ventilation');
  return {
    canShare: link.device.routes.mqtt !== undefined,
    listen: (emit, group) => (group === undefined ? ventilation.listen(emit) : share(link, emit, group)),
  };
}

function eventIn(message: Message): DeviceEvent | undefined {
  const measurement = measurementIn(message);
  if (measurement) return metricEvent(measurement);
  const errors = splitTopic(message.topic).name === 'errors' && tryParseJson(message.payload);
  return Array.isArray(errors) ? { type: 'metric', name: 'errors', value: errors } : undefined;
}

async function share(link: Link, emit: (event: DeviceEvent) => void, group: string): Promise<void> {
  const { ventilation } = await link.shared(espctlOf).state();
  if (!readBridgeState(ventilation).isBusOnline) throw busOffline();
  const prefix = asString(asObject(ventilation).topicPrefix) ?? DEFAULT_PREFIX;
  const onMessage = (message: Message): void => {
    const event = eventIn(message);
    if (event) emit(event);
  };
  await subscribeToEvents(link, `${prefix}/+`, onMessage, group);
  await subscribeToEvents(
    link,
    `${prefix}/bus`,
    ({ payload }) => `${payload}` === 'offline' && link.lose(busOffline()),
  );
  await link.shared(watchLastWill);
}
