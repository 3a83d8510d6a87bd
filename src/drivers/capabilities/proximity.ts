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
  /** Resolves once it is listening. Calls `context.lose` when the sensor goes offline. `group` is as for `Events`. */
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

/** A sensor that also reports signal strength. */
export interface Rssi extends Proximity {
  /** `threshold` is that of the sensor's zone. */
  readStations(signal: AbortSignal): Promise<{ threshold: number; stations: Station[] }>;
  /** Like `listen`, for the frames themselves. */
  listenToActivity(emit: (activity: Activity) => void, signal: AbortSignal): Promise<void>;
}
