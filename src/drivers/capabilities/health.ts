import type { Identity } from '../../core/device.js';

/** What a device says about itself right now. A field is left out when its firmware does not tell. */
export interface HealthStatus {
  firmware?: Identity['firmware'];
  mac?: string;
  /** WiFi signal in dBm. */
  rssi?: number;
  uptimeSeconds?: number;
  broker?: 'connected' | 'disconnected' | 'none';
  updatePending?: boolean;
  /** Set when the device cannot be asked, and only its broker says that it is connected. */
  secondHand?: boolean;
}

export interface Health {
  /** Throws when the device is away. Where it can be asked at all, only a live answer counts. */
  check(signal: AbortSignal): Promise<HealthStatus>;
}
