import { asObject, asString, tryParseJson } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import { metricEvent } from '../capabilities/ventilation.js';
import { parseMetric } from '../capabilities/ventilation-metrics.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { watchLastWill } from '../oxrs/events.js';
import { espctlOf } from './client.js';
import { busOffline, readBridgeState } from './ventilation-state.js';

/** One listener polls the bridge. Workers that did so would each see every change, so they read its topics instead. */
export async function open(context: DeviceContext): Promise<Events> {
  const ventilation = await context.use('ventilation');
  return {
    canShare: context.device.routes.mqtt !== undefined,
    listen: (emit, signal, group) =>
      group === undefined ? ventilation.listen(emit, signal) : share(context, emit, group, signal),
  };
}

function eventIn({ topic, payload }: Message): DeviceEvent | undefined {
  const name = topic.slice(topic.lastIndexOf('/') + 1);
  const measurement = parseMetric(name, `${payload}`);
  if (measurement) return metricEvent(measurement);
  const errors = name === 'errors' && tryParseJson(payload);
  return Array.isArray(errors) ? { type: 'metric', name: 'errors', value: errors } : undefined;
}

async function share(
  context: DeviceContext,
  emit: (event: DeviceEvent) => void,
  group: string,
  signal: AbortSignal,
): Promise<void> {
  const { ventilation } = await context.shared(espctlOf).state(signal);
  if (!readBridgeState(ventilation).isBusOnline) throw busOffline();
  const prefix = asString(asObject(ventilation).topicPrefix) ?? 'comfoair';
  const onMessage = (message: Message): void => {
    const event = eventIn(message);
    if (event) emit(event);
  };
  await subscribeToEvents(context, `${prefix}/+`, onMessage, signal, group);
  const onBus = ({ payload }: Message): unknown => `${payload}` === 'offline' && context.lose(busOffline());
  await subscribeToEvents(context, `${prefix}/bus`, onBus, signal);
  await context.shared(watchLastWill);
}
