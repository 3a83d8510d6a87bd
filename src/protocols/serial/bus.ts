import type { BrokerConfig } from '../mqtt/url.js';
import type { SerialConsole } from './console.js';

export type BusEvent =
  | { type: 'ping'; node: string }
  | { type: 'message'; direction: 'in' | 'out'; topic: string; text: string }
  | { type: 'damaged' }
  | { type: 'bridge'; client: string; state: string };

export interface BusMonitor {
  serial: SerialConsole;
  emit(event: BusEvent): void;
  warn(text: string): void;
}

export interface BridgeTarget {
  broker: BrokerConfig;
  timeoutMs: number;
  /** The board's name on the broker, if not the one that it reports. */
  client?: string;
}

/** A message bus that firmware carries over a serial port in place of a text log. */
export interface SerialBus {
  isClientName(name: string): boolean;
  /** Decodes the port, and bridges it to `target` if given. Call the returned function after `signal` has aborted. */
  attach(monitor: BusMonitor, target: BridgeTarget | undefined, signal: AbortSignal): () => unknown;
}
