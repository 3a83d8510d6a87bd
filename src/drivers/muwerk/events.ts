import { EspctlError } from '../../core/errors.js';
import { asNumber, tryParseJson } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { busOf } from './bus.js';

function eventOf(topic: string, text: string): DeviceEvent {
  const number = asNumber(text);
  if (number !== undefined && topic.endsWith('/unitbrightness')) {
    const name = topic.replace(/unitbrightness$/, 'brightness');
    return { type: 'metric', name, value: Math.round(number * 1000) / 10, unit: '%' };
  }
  if (number !== undefined)
    return { type: 'metric', name: topic, value: number, ...(topic === 'net/rssi' && { unit: 'dBm' }) };
  return { type: 'state', name: topic, value: (text.startsWith('{') && tryParseJson(text)) || text };
}

export function open(context: DeviceContext): Events {
  const { prefix, client } = context.shared(busOf);
  return {
    canShare: true,
    async listen(emit, signal, group): Promise<void> {
      const broker = await context.broker(signal);
      const onWill = ({ payload, retain }: Message): void => {
        if (retain || payload.toString() !== 'disconnected') return;
        context.lose(new EspctlError('UNREACHABLE', `The broker reports that ${client} is offline.`));
      };
      const onMessage = (message: Message): void => {
        const topic = message.topic.slice(prefix.length + 1);
        if (message.retain || /^mqtt\/|\/[gs]et$/.test(topic)) return;
        emit(eventOf(topic, message.payload.toString()));
      };
      // The answer to the health check is not an event, so listening starts after it.
      await (await context.use('health')).check(signal);
      context.shared(busOf).close();
      context.defer(await broker.subscribe(`${prefix}/mqtt/state`, onWill, signal));
      await subscribeToEvents(context, `${prefix}/#`, onMessage, signal, group);
    },
  };
}
