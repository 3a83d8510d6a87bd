import { sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { type Action, confirmed, type Plan, unchanged } from '../../core/outcome.js';
import { findOutput, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { effectsOfSwitch } from '../oxrs/alarm-wiring.js';
import { deadTimeMs, timerBlocked } from '../oxrs/output-types.js';
import { espctlOf } from './client.js';
import { outputsIn } from './smoke-state.js';

const POLL_MS = 50;
const PULSE_MS = { shortest: 50, longest: 600_000 };

export function open(context: DeviceContext): Outputs {
  const list = async (signal: AbortSignal): Promise<OutputState[]> =>
    outputsIn((await context.shared(espctlOf).state(signal)).smoke);
  return {
    list,
    read: async (target, signal) => pick(await context.shared(espctlOf).state(signal), target),
    set: (state, before) => planSwitch(context, state, before),
    setOnFor: (durationMs, before) => planOnFor(context, durationMs, before),
    async runningMotors(signal) {
      const motors = (await list(signal)).filter(({ type }) => type === 'motor');
      return motors.filter(({ state }) => state === 'on' || state === 'pending').map(({ index }) => index);
    },
  };
}

/** Finds an output in the device's state, or in the result of a command. */
function pick({ smoke }: JsonObject, target: number | string): OutputState {
  const outputs = outputsIn(smoke);
  if (outputs.length > 0) return findOutput(outputs, target);
  throw new EspctlError('BAD_REPLY', 'The device reports no outputs.', {
    hint: 'It is in safe mode, or runs another profile now. Adopt it again to see which.',
  });
}

function expectState(output: OutputState, wanted: 'on' | 'off'): OutputState {
  const { index, state, whyUnknown } = output;
  if (state === wanted) return output;
  throw new EspctlError('NOT_CONFIRMED', `Output ${index} is ${state}, not ${wanted}.`, { hint: whyUnknown });
}

const canPulse = ({ type, interlockIndex }: OutputState): boolean => type !== 'motor' && interlockIndex === undefined;

function planOnFor(context: DeviceContext, durationMs: number, before: OutputState): Plan<OutputState> | undefined {
  if (!canPulse(before) || durationMs < PULSE_MS.shortest || durationMs > PULSE_MS.longest) return undefined;
  const client = context.shared(espctlOf);
  const command = { outputs: [{ index: before.index, command: 'pulse', durationMs }] };
  return {
    sends: [client.describeCommand(command)],
    effects: effectsOfSwitch(context.device, 'on', before),
    perform: async (signal) => confirmed(expectState(pick(await client.command(command, signal), before.index), 'on')),
  };
}

function planSwitch(context: DeviceContext, state: 'on' | 'off', before: OutputState): Plan<OutputState> {
  const restartsTimer = state === 'on' && before.type === 'timer';
  const isRepeat = before.state === state && !restartsTimer;
  // The state does not show whether an output is on for good or for a pulse, which "on" turns into the former.
  if (isRepeat && (state === 'off' || !canPulse(before))) return unchanged(before);
  const client = context.shared(espctlOf);
  const { index } = before;
  const command = { outputs: [{ index, command: state }] };
  return {
    sends: [client.describeCommand(command)],
    effects: effectsOfSwitch(context.device, state, before),
    perform: (signal) =>
      context.step(signal, context.timeoutMs + deadTimeMs(before.type), async (signal) => {
        let output = pick(await client.command(command, signal), index);
        if (restartsTimer && output.state === 'off') throw timerBlocked(output);
        while (output.state === 'pending') {
          await sleep(POLL_MS, signal);
          output = pick(await client.state(signal), index);
        }
        return (isRepeat ? unchanged : confirmed)(expectState(output, state));
      }),
  };
}

export function planPulse(context: DeviceContext, outputs: OutputState[], durationMs: number): Action<unknown> {
  const client = context.shared(espctlOf);
  const command = { outputs: outputs.map(({ index }) => ({ index, command: 'pulse', durationMs })) };
  const statesIn = (reply: JsonObject): OutputState[] => outputs.map(({ index }) => pick(reply, index));
  return {
    sends: [client.describeCommand(command)],
    perform: (signal) =>
      context.step(signal, context.timeoutMs + durationMs, async (signal) => {
        let states = statesIn(await client.command(command, signal)).map((output) => expectState(output, 'on'));
        for (let waitMs = durationMs; states.some(({ state }) => state === 'on'); waitMs = POLL_MS) {
          await sleep(waitMs, signal);
          states = statesIn(await client.state(signal));
        }
        return confirmed(states.map((output) => expectState(output, 'off')));
      }),
  };
}
