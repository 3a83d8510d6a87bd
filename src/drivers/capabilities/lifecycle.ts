import type { Action } from '../../core/outcome.js';

/** What a reset erases: the WiFi login, the settings (those for the broker too), or both. */
export type ResetKind = 'wifi' | 'config' | 'factory';

export interface RestartOptions {
  /** Goes ahead though the firmware would refuse, as it may during an alarm. */
  force?: boolean;
}

export interface Restarted {
  /** How long it took from the request until it answered again. Left out when it is not expected back. */
  backAfterMs?: number;
}

export interface Lifecycle {
  /** Plans a restart. It is `confirmed` only on proof, such as a new boot id: a silence or a lone "online" is none. */
  restart(options: RestartOptions, signal: AbortSignal): Promise<Action<Restarted>>;
  /** Plans a reset, and throws UNSUPPORTED for a kind that the firmware lacks. The service adds the guard. */
  reset?(kind: ResetKind, options: RestartOptions, signal: AbortSignal): Promise<Action<Restarted>>;
}
