import { EspctlError } from '../../core/errors.js';
import { MissingError } from '../../core/missing.js';
import type { Plan } from '../../core/outcome.js';
import { numberRanges } from '../../core/ranges.js';
import { listed } from '../../core/text.js';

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

/** `Relay 1`, `relay_1` and `relay-1` are one name. */
const loosely = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();

/** Finds an output by index or name. `Upstairs/Heater` is also found as `Heater`. It never guesses between several. */
export function findOutput<T extends Output>(outputs: readonly T[], target: number | string): T {
  const fromStrictToLoose: ((output: T) => boolean)[] =
    typeof target === 'number'
      ? [({ index }) => index === target]
      : [
          ({ name }) => name === target,
          ({ index, name = `Output ${index}` }) => loosely(name) === loosely(target),
          ({ name = '' }) => loosely(name).endsWith(`/${loosely(target)}`),
        ];
  const matches = fromStrictToLoose.map((fits) => outputs.filter(fits)).find(({ length }) => length > 0) ?? [];
  const [match] = matches;
  if (match && matches.length === 1) return match;
  if (match) {
    const message = `"${target}" matches several outputs: ${describeAll(matches)}.`;
    throw new EspctlError('USAGE', message, { hint: 'Use its number.' });
  }
  const hint = outputs.length > 0 ? `Its outputs are: ${describeAll(outputs)}.` : 'It has no outputs at all.';
  throw new MissingError(`output ${typeof target === 'number' ? target : `"${target}"`}`, hint);
}

function describeAll(outputs: readonly Output[]): string {
  if (!outputs.some(({ name }) => name)) return numberRanges(outputs.map(({ index }) => index));
  return listed(outputs.map(({ index, name }) => (name ? `${index} (${name})` : String(index))));
}
