import type { DeviceEvent } from './capabilities/events.js';
import type { Movement } from './capabilities/proximity.js';

/** An arrival or departure in the shape that every family's events take. */
export function movementEvent({ type, mac, ...data }: Movement): DeviceEvent {
  return { type, name: mac, value: type === 'arrive', data };
}
