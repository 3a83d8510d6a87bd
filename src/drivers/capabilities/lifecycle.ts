import type { Action } from '../../core/outcome.js';

/** What a reset erases: the WiFi login, the settings (including the broker settings), or both. */
export type ResetKind = 'wifi' | 'config' | 'factory';

export interface RestartOptions {
  /** Proceeds even when the firmware would refuse, as it may during an alarm. */
  force?: boolean;
}

export interface Restarted {
  /** How long it took from the request until it answered again. Left out when it is not expected back. */
  backAfterMs?: number;
}

/** The service adds the `restart` effect to both actions. */
export interface Lifecycle {
  /** Plans a restart. It is `confirmed` only on proof, such as a new boot id: a silence or a lone "online" is none. */
  restart(options: RestartOptions, signal: AbortSignal): Promise<Action<Restarted>>;
  /** Plans a reset, and throws UNSUPPORTED for a kind that the firmware lacks. The service asks for `--yes`. */
  reset?(kind: ResetKind, options: RestartOptions, signal: AbortSignal): Promise<Action<Restarted>>;
}
