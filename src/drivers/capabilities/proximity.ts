import type { Plan } from '../../core/outcome.js';

/** A device entered or left the zone that the sensor itself is set to. */
export interface Movement {
  type: 'arrive' | 'depart';
  mac: string;
  rssi?: number;
  ip?: string;
}

export interface Proximity {
  /** Set for a sensor that flaps at its zone's edge: a departure is held this long, in case the device comes back. */
  settleMs?: number;
  /** Resolves once it is listening. When the sensor goes away, it calls `context.lose`. `group` is as for `Events`. */
  listen(emit: (movement: Movement) => void, signal: AbortSignal, group?: string): Promise<void>;
}

/** One or more frames. Only those that a device sent carry its signal: any other is the router's. */
export type Activity =
  | { type: 'send'; mac: string; bytes: number; rssi: number | undefined }
  | { type: 'receive'; mac: string; bytes: number };

/** A device that a sensor has heard lately. */
export interface Station {
  mac: string;
  ip: string | null;
  rssi: number;
  smoothed: number;
  /** Whether it has arrived in the sensor's zone, and not departed. */
  present: boolean;
  ageMs: number;
}

/** A sensor that reports signal strength. */
export interface Rssi {
  /** Asks the sensor. `threshold` is that of its zone. */
  survey(signal: AbortSignal): Promise<{ threshold: number; stations: Station[] }>;
  /** Resolves once it is listening. When the sensor goes away, it calls `context.lose`. */
  listen(emit: (activity: Activity) => void, signal: AbortSignal): Promise<void>;
}

/** A device that is nothing but a mains switch, so that it is safe to work because it happens to be nearest. */
export interface Plug {
  set(state: 'on' | 'off', signal: AbortSignal): Promise<Plan<{ state: 'on' | 'off' }>>;
}
