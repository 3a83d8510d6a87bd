import { sameLabel } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import type { Plan } from '../../core/outcome.js';
import { numberRanges } from '../../core/ranges.js';

export interface Output {
  /** From 1. */
  index: number;
  name?: string;
}

export interface OutputState extends Output {
  /** `pending` means that it is waiting to switch on, as after its interlocked partner. */
  state: 'on' | 'off' | 'pending' | 'unknown';
  /** With `unknown`: one sentence for the user. */
  whyUnknown?: string;
  /** Most outputs are a `relay`. It is only shown. */
  type: 'relay' | 'motor' | 'timer';
  /** Set when the output is configured to switch itself off. */
  timerSeconds?: number;
  /** An output that is never on together with this one. */
  interlockIndex?: number;
  watts?: number;
}

export interface Outputs {
  /** Includes the states where the same request reports them. */
  list(signal: AbortSignal): Promise<(Output | OutputState)[]>;
  /** Reads an output by index or name. It fails when the device is offline, even where the state would be `unknown`. */
  read(target: number | string, signal: AbortSignal): Promise<OutputState>;
  /** Plans a switch. `before` is what `read` has just returned. */
  set(state: 'on' | 'off', before: OutputState): Plan<OutputState>;
  /**
   * Plans switching on with a timer that runs on the device. Left out where the firmware has none, and undefined where
   * its timer cannot take this output or this duration. espctl then keeps the time itself.
   */
  setOnFor?(durationMs: number, before: OutputState): Plan<OutputState> | undefined;
  /** The indexes of the motors that are known to run. Left out where there can be none. */
  runningMotors?(signal: AbortSignal): Promise<number[]>;
}

export function findOutput<T extends Output>(outputs: readonly T[], target: number | string): T {
  const output = outputs.find(({ index, name }) =>
    typeof target === 'number' ? index === target : name && sameLabel(name, target),
  );
  if (output) return output;
  const indexes = numberRanges(outputs.map(({ index }) => index));
  throw badInput(`The device has no output ${target}.`, `Its outputs are: ${indexes}.`);
}
