import { EspctlError } from '../../core/errors.js';
import type { Action, Plan } from '../../core/outcome.js';

export const OUTPUT_TYPES = ['relay', 'motor', 'timer'] as const;

/** How long an interlocked output of each type waits after its partner went off. */
export const DEAD_TIME_MS = { relay: 500, motor: 2000, timer: 500 };

export interface OutputState {
  index: number;
  /** `pending` is an output that waits for the dead time after its interlocked partner. */
  state: 'on' | 'off' | 'pending' | 'unknown';
  /** With `unknown`: one sentence for the user. */
  whyUnknown?: string;
  type: (typeof OUTPUT_TYPES)[number];
  /** How long a timer stays on. */
  timerSeconds?: number;
  /** An output that is never on together with this one. */
  interlockIndex?: number;
}

/** A timer never switches its partner off, so it cannot start while that is on. */
export function staysOff({ index, interlockIndex }: OutputState): EspctlError {
  return new EspctlError('REFUSED', `The timer on output ${index} stays off.`, {
    hint: interlockIndex ? `It is interlocked with output ${interlockIndex}: switch that off first.` : undefined,
  });
}

/** Relays, by their index from 1. An index that is no output of the device is BAD_INPUT. */
export interface Outputs {
  /** Asks the device. Even where the state is `unknown`, this fails when the device is away. */
  read(index: number, signal: AbortSignal): Promise<OutputState>;
  /** Plans a switch. `before` is what `read` has just given. */
  set(state: 'on' | 'off', before: OutputState): Plan<OutputState>;
  /** The indexes of the motors that are known to run. Left out where there can be none. */
  runningMotors?(signal: AbortSignal): Promise<number[]>;
  /** Left out unless the board has ports for smoke alarms. */
  alarmPorts?: AlarmPorts;
}

/** Ports of two outputs each, one wired to an alarm's TEST and one to its HUSH. */
export interface AlarmPorts {
  count: number;
  /** Plans one pulse on all of them, which the device ends even if the link is lost. It resolves after the end. */
  pulse(outputs: OutputState[], durationMs: number): Promise<Action<OutputState[]>>;
  /** Only on firmware that cannot time a pulse except with a timer: plans making these outputs timers. */
  makeTimers?(indexes: number[], seconds: number, signal: AbortSignal): Promise<Action<unknown>>;
}
