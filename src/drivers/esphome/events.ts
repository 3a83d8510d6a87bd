import { hasState, type Reading } from '../capabilities/entities.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { loseWith, nodeOf, openMqtt } from './connect.js';
import { masked } from './entities.js';
import { compact, type NodeEntity, type ReadingListener } from './transport.js';

const TYPES: Record<string, DeviceEvent['type']> = { sensor: 'metric', binary_sensor: 'input', event: 'input' };

function eventOf(entity: NodeEntity, reading: Reading): DeviceEvent {
  const { domain, name, subDevice, unit } = entity;
  const { value, ...details } = masked(entity, reading);
  const type = domain === 'sensor' && typeof value === 'string' ? 'state' : (TYPES[domain] ?? 'state');
  return compact({ type, name: subDevice ? `${subDevice}/${name}` : name, value, unit, data: { domain, ...details } });
}

export function reporter(emit: (event: DeviceEvent) => void): ReadingListener {
  const last = new Map<NodeEntity, string>();
  return (entity, reading) => {
    const text = JSON.stringify(reading);
    // A repeated measurement is an event. A repeated state is not, and over MQTT one change comes in several parts.
    if (entity.domain !== 'sensor' && hasState(entity) && last.get(entity) === text) return;
    last.set(entity, text);
    emit(eventOf(entity, reading));
  };
}

export function open(context: DeviceContext): Events {
  return {
    canShare: context.device.routes.mqtt !== undefined,
    async listen(emit, signal, group) {
      if (group === undefined) {
        const { transport } = await context.shared(nodeOf);
        await transport.watch(reporter(emit), signal);
        return loseWith(context, transport);
      }
      // A worker in a group sees only some messages, so it cannot detect repeats: each message is an event.
      const transport = await openMqtt(context, signal);
      await transport.watchSome(
        (topic, handler) => subscribeToEvents(context, topic, handler, signal, group),
        (entity, reading) => emit(eventOf(entity, reading)),
        signal,
      );
      loseWith(context, transport);
    },
  };
}
