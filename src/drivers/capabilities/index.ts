import type { Events } from './events.js';
import type { Health } from './health.js';
import type { Lights } from './light.js';

/**
 * What a device can do, whatever its firmware. A method that writes only plans: it reads the device, so that one that
 * is away fails before anything is sent, and returns an `Action` for the runner to perform.
 */
export interface Capabilities {
  events: Events;
  health: Health;
  light: Lights;
}

export type CapabilityName = keyof Capabilities;
