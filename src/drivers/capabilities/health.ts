import type { Identity } from '../../core/device.js';

/** What a device says about itself right now. A field is left out when its firmware does not tell. */
export interface Vitals {
  firmware?: Identity['firmware'];
  mac?: string;
  /** WiFi signal in dBm. */
  rssi?: number;
  uptimeSeconds?: number;
  broker?: 'connected' | 'disconnected' | 'none';
  updatePending?: boolean;
}

export interface Health {
  /** Resolves only on a live answer: a retained message is none. */
  check(): Promise<Vitals>;
}
