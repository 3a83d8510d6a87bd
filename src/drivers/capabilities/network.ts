import type { Action } from '../../core/outcome.js';

export interface NetworkState {
  /** In the firmware's own words, such as `connected`. */
  state: string;
  mode?: string;
  ssid?: string;
  hostname?: string;
  ip?: string;
  mac?: string;
  /** In dBm, or null when the device reported none. */
  rssi: number | null;
}

export interface NearbyNetwork {
  ssid: string;
  rssi: number | null;
  channel?: number;
  encryption?: string;
  bssid?: string;
}

export interface Network {
  state(signal: AbortSignal): Promise<NetworkState>;
  /** The WiFi networks that the device finds, the strongest first. */
  scan(signal: AbortSignal): Promise<NearbyNetwork[]>;
  /** Plans to take the network down and up again. It is confirmed when the device is back. */
  restart(signal: AbortSignal): Promise<Action<{ downMs: number }>>;
}
