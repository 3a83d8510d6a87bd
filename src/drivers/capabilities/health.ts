import type { Identity } from '../../core/device.js';

/** What a device reports right now. A field is left out when its firmware does not report it. */
export interface HealthStatus {
  /** Set for a battery device that is in deep sleep, as expected. Otherwise the device is online. */
  asleep?: true;
  firmware?: Identity['firmware'];
  mac?: string;
  /** WiFi signal in dBm. */
  rssi?: number;
  uptimeSeconds?: number;
  resetReason?: string;
  /** What is broken on a device that still answers. One sentence each, which stays the same while the fault lasts. */
  faults?: string[];
  /** A fault whose sentence starts with one of these cannot be seen right now, so its absence proves nothing. */
  hiddenFaults?: string[];
  broker?: 'connected' | 'disconnected' | 'none';
  updatePending?: boolean;
  /** Set when the device cannot be queried, and only its broker reports that it is connected. */
  secondHand?: boolean;
  /** Set by `presume`: nothing shows whether the device is online. */
  isPresumed?: true;
}

export interface Health {
  /** Throws when the device is offline. Where it can be queried at all, only a live answer counts. */
  check(signal: AbortSignal): Promise<HealthStatus>;
  /**
   * For a device that cannot be queried, and may be silent for hours. A command that keeps following it calls this in
   * place of `check`. It throws only when nothing could be received.
   */
  presume?(signal: AbortSignal): Promise<HealthStatus>;
}
