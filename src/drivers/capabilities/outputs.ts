import type { Action, Step } from '../../core/outcome.js';

export interface OutputState {
  index: number;
  /** `pending` is an output that waits for the dead time after its interlocked partner. */
  state: 'on' | 'off' | 'pending' | 'unknown';
  type: 'relay' | 'motor' | 'timer';
  /** How long a timer stays on. */
  timerSeconds?: number;
  /** An output that is never on together with this one. */
  interlockIndex?: number;
}

/** Relays, by their index from 1. An index that is no output of the device is BAD_INPUT. */
export interface Outputs {
  /** Asks the device. Even where the state is `unknown`, this fails when the device is away. */
  read(index: number): Promise<OutputState>;
  /** Plans a switch. `before` is what `read` has just given. */
  set(state: 'on' | 'off', before: OutputState): Step<OutputState>;
  /** The indexes of the motors that are known to run. Left out where there can be none. */
  runningMotors?(): Promise<number[]>;
  /** Left out unless the board has ports for smoke alarms. */
  alarmPorts?: AlarmPorts;
}

/** Ports of two outputs each, one wired to an alarm's TEST and one to its HUSH. */
export interface AlarmPorts {
  count: number;
  /** Plans one pulse on all of them, which the device ends even if the link is lost. It resolves after the end. */
  pulse(outputs: OutputState[], durationMs: number): Action<OutputState[]>;
  /** Only on firmware that cannot time a pulse except with a timer: plans making these outputs timers. */
  makeTimers?(indexes: number[], seconds: number): Promise<Action<unknown>>;
}
