import { sleep } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { type Action, confirmed, type Plan, unchanged } from '../../core/outcome.js';
import { DEAD_TIME_MS, type OutputState, type Outputs, staysOff } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { SD16_PORTS } from '../oxrs/io-board.js';
import { espctlOf } from './client.js';
import { outputsIn } from './smoke-state.js';

const POLL_MS = 50;

export function open(context: DeviceContext): Outputs {
  return {
    read: async (index, signal) => pick(await readAll(context, signal), index),
    set: (state, before) => planSwitch(context, state, before),
    async runningMotors(signal) {
      const motors = (await readAll(context, signal)).filter(({ type }) => type === 'motor');
      return motors.filter(({ state }) => state === 'on' || state === 'pending').map(({ index }) => index);
    },
    alarmPorts: { count: SD16_PORTS, pulse: async (outputs, durationMs) => planPulse(context, outputs, durationMs) },
  };
}

async function readAll(context: DeviceContext, signal: AbortSignal): Promise<OutputState[]> {
  return outputsIn((await context.shared(espctlOf).state(signal)).smoke);
}

function pick(outputs: OutputState[], index: number): OutputState {
  const output = outputs.find((candidate) => candidate.index === index);
  if (output) return output;
  if (outputs.length === 0) {
    throw new EspctlError('BAD_REPLY', 'It reports no outputs.', {
      hint: 'It is in safe mode, or runs another profile now. Adopt it again to see which.',
    });
  }
  throw badInput(`It has no output ${index}.`, 'Its outputs are 1 to 47, except every third, which is an input.');
}

function notConfirmed({ index, state, whyUnknown }: OutputState, wanted: 'on' | 'off'): EspctlError {
  return new EspctlError('NOT_CONFIRMED', `Output ${index} is ${state}, not ${wanted}.`, { hint: whyUnknown });
}

function planSwitch(context: DeviceContext, state: 'on' | 'off', before: OutputState): Plan<OutputState> {
  const restartsTimer = state === 'on' && before.type === 'timer';
  if (before.state === state && !restartsTimer) return unchanged(before);
  const client = context.shared(espctlOf);
  const { index } = before;
  const command = { outputs: [{ index, command: state }] };
  return {
    sends: [client.describeCommand(command)],
    async perform(signal) {
      context.allow(signal, context.timeoutMs + DEAD_TIME_MS[before.type]);
      let output = pick(outputsIn((await client.command(command, signal)).smoke), index);
      if (restartsTimer && output.state === 'off') throw staysOff(output);
      while (output.state === 'pending') {
        await sleep(POLL_MS, signal);
        output = pick(await readAll(context, signal), index);
      }
      if (output.state !== state) throw notConfirmed(output, state);
      return confirmed(output);
    },
  };
}

function planPulse(context: DeviceContext, outputs: OutputState[], durationMs: number): Action<OutputState[]> {
  const client = context.shared(espctlOf);
  const indexes = outputs.map(({ index }) => index);
  const command = { outputs: indexes.map((index) => ({ index, command: 'pulse', durationMs })) };
  return {
    sends: [client.describeCommand(command)],
    async perform(signal) {
      context.allow(signal, context.timeoutMs + durationMs);
      let states = outputsIn((await client.command(command, signal)).smoke);
      const notOn = indexes.map((index) => pick(states, index)).find(({ state }) => state !== 'on');
      if (notOn) throw notConfirmed(notOn, 'on');
      for (let waitMs = durationMs; states.some(({ state }) => state === 'on'); waitMs = POLL_MS) {
        await sleep(waitMs, signal);
        states = (await readAll(context, signal)).filter(({ index }) => indexes.includes(index));
      }
      const notOff = states.find(({ state }) => state !== 'off');
      if (notOff) throw notConfirmed(notOff, 'off');
      return confirmed(states);
    },
  };
}
