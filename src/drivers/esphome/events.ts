import { toEspctlError } from '../../core/errors.js';
import type { Reading } from '../capabilities/entities.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { nodeOf, openMqtt } from './connect.js';
import { masked } from './entities.js';
import { compact, hasState, type NodeEntity, type ReadingListener, type Transport } from './transport.js';

const TYPES: Record<string, DeviceEvent['type']> = { sensor: 'metric', binary_sensor: 'input', event: 'input' };

function eventOf(entity: NodeEntity, reading: Reading): DeviceEvent {
  const { domain, name, subDevice, unit } = entity;
  const { value, ...details } = masked(entity, reading);
  const type = domain === 'sensor' && typeof value === 'string' ? 'state' : (TYPES[domain] ?? 'state');
  return compact({ type, name: subDevice ? `${subDevice}/${name}` : name, value, unit, data: { domain, ...details } });
}

function reporter(emit: (event: DeviceEvent) => void): ReadingListener {
  const last = new Map<NodeEntity, string>();
  return (entity, reading) => {
    const text = JSON.stringify(reading);
    // A measurement is news even when it is the same. A state is not, and over MQTT one change comes in several parts.
    if (entity.domain !== 'sensor' && hasState(entity) && last.get(entity) === text) return;
    last.set(entity, text);
    emit(eventOf(entity, reading));
  };
}

/** A worker sees only some messages, so it cannot tell a repeat from news: each is an event. */
async function share(
  context: DeviceContext,
  emit: (event: DeviceEvent) => void,
  group: string,
  signal: AbortSignal,
): Promise<Transport> {
  const transport = await openMqtt(context, signal);
  await transport.watchSome(
    (topic, handler) => subscribeToEvents(context, topic, handler, signal, group),
    (entity, reading) => emit(eventOf(entity, reading)),
    signal,
  );
  return transport;
}

export function open(context: DeviceContext): Events {
  return {
    canShare: context.device.routes.mqtt !== undefined,
    async listen(emit, signal, group) {
      const lose = (error: unknown): void => context.lose(toEspctlError(error));
      if (group === undefined) await (await context.shared(nodeOf)).transport.watch(reporter(emit), lose, signal);
      else await (await share(context, emit, group, signal)).watch(() => {}, lose, signal);
    },
  };
}
