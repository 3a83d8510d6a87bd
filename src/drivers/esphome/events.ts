import { toEspctlError } from '../../core/errors.js';
import type { Reading } from '../capabilities/entities.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import { subscribeToEvents } from '../event-topic.js';
import type { Link } from '../link.js';
import { compact, type Door, hasState, type NodeEntity, type ReadingListener } from './door.js';
import { nodeOf, openMqtt } from './doors.js';
import { masked } from './entities.js';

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
async function share(link: Link, emit: (event: DeviceEvent) => void, group: string): Promise<Door> {
  const door = await openMqtt(link);
  await door.watchSome(
    (topic, handler) => subscribeToEvents(link, topic, handler, group),
    (entity, reading) => emit(eventOf(entity, reading)),
  );
  return door;
}

export function open(link: Link): Events {
  return {
    canShare: link.device.routes.mqtt !== undefined,
    async listen(emit, group) {
      const lose = (error: unknown): void => link.lose(toEspctlError(error));
      if (group === undefined) await (await link.shared(nodeOf)).door.watch(reporter(emit), lose);
      else await (await share(link, emit, group)).watch(() => {}, lose);
    },
  };
}
