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

export function open(context: DeviceContext): Outputs {
  const list = async (signal: AbortSignal): Promise<OutputState[]> =>
    outputsIn((await context.shared(espctlOf).state(signal)).smoke);
  return {
    list,
    read: async (target, signal) => pick(await context.shared(espctlOf).state(signal), target),
    set: (state, before) => planSwitch(context, state, before),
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

function planSwitch(context: DeviceContext, state: 'on' | 'off', before: OutputState): Plan<OutputState> {
  const restartsTimer = state === 'on' && before.type === 'timer';
  if (before.state === state && !restartsTimer) return unchanged(before);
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
        return confirmed(expectState(output, state));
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
