import { toEspctlError } from '../../core/errors.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { Link } from '../link.js';
import { compact, hasState, type NodeEntity, type ReadingListener } from './door.js';
import { nodeOf } from './doors.js';
import { masked } from './entities.js';

const TYPES: Record<string, DeviceEvent['type']> = { sensor: 'metric', binary_sensor: 'input', event: 'input' };

function reporter(emit: (event: DeviceEvent) => void): ReadingListener {
  const last = new Map<NodeEntity, string>();
  return (entity, reading) => {
    const { domain, name, subDevice, unit } = entity;
    const text = JSON.stringify(reading);
    // A measurement is news even when it is the same. A state is not, and over MQTT one change comes in several parts.
    if (domain !== 'sensor' && hasState(entity) && last.get(entity) === text) return;
    last.set(entity, text);
    const { value, ...details } = masked(entity, reading);
    const type = domain === 'sensor' && typeof value === 'string' ? 'state' : (TYPES[domain] ?? 'state');
    emit(compact({ type, name: subDevice ? `${subDevice}/${name}` : name, value, unit, data: { domain, ...details } }));
  };
}

export function open(link: Link): Events {
  return {
    async listen(emit) {
      const { door } = await link.shared(nodeOf);
      await door.watch(reporter(emit), (error) => link.lose(toEspctlError(error)));
    },
  };
}
