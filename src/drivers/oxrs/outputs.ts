import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed, type Plan, type Report, sent, unchanged } from '../../core/outcome.js';
import { findOutput, type Output, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { effectsOfSwitch } from './alarm-wiring.js';
import { oxrsOf } from './client.js';
import { ioBoardOf } from './io-board.js';
import { type OutputBank, outputBankOf, WITHOUT_BROKER } from './output-bank.js';
import { deadTimeMs, timerBlocked } from './output-types.js';

/** Time for an event to come through the broker, where the point is that none comes. */
const TRAVEL_MS = 300;

export function open(context: DeviceContext): Outputs {
  const list = async (): Promise<Output[]> =>
    (await context.shared(ioBoardOf)).indexes('outputs').map((index) => ({ index }));
  return {
    list,
    read: async (target, signal) =>
      (await context.shared(outputBankOf)).read(findOutput(await list(), target).index, signal),
    set: (state, before) => planSwitch(context, state, before),
    runningMotors: (signal) => runningMotors(context, signal),
  };
}

function planSwitch(context: DeviceContext, state: 'on' | 'off', before: OutputState): Plan<OutputState> {
  const { index, type, interlockIndex } = before;
  // "On" restarts a timer, and an interlocked output that is off may be about to start.
  const mayStillMatter = state === 'on' ? type === 'timer' : interlockIndex !== undefined;
  if (before.state === state && !mayStillMatter) return unchanged(before);
  const entries = [state, 'query'].map((command) => ({ index, command }));
  return {
    sends: [context.shared(oxrsOf).describeCommand({ outputs: entries })],
    effects: effectsOfSwitch(context.device, state, before),
    perform: (signal) =>
      context.step(signal, context.timeoutMs + deadTimeMs(type), async (signal) => {
        const bank = await context.shared(outputBankOf);
        await bank.send(entries, signal);
        if (!bank.reports) return sent({ ...before, state, whyUnknown: undefined }, WITHOUT_BROKER);
        return explainTimeout(
          state === 'on' ? awaitOn(bank, index, signal) : awaitOff(bank, before, signal),
          () => new EspctlError('NOT_CONFIRMED', `Output ${index} did not report that it is ${state}.`),
        );
      }),
  };
}

async function awaitOn(bank: OutputBank, index: number, signal: AbortSignal): Promise<Report<OutputState>> {
  const first = await bank.next([index], signal);
  if (first.state === 'on') return confirmed(first);
  if (first.type === 'timer') throw timerBlocked(first);
  return confirmed(await bank.next([index], signal, 'on'));
}

/** This firmware's "off" does not cancel a start that waits for its dead time, so wait for that start and undo it. */
async function awaitOff(bank: OutputBank, before: OutputState, signal: AbortSignal): Promise<Report<OutputState>> {
  const { index, type } = before;
  const off = await bank.next([index], signal, 'off');
  if (before.state !== 'off') return confirmed(off);
  const started = await within(deadTimeMs(type) + TRAVEL_MS, signal, (signal) => bank.next([index], signal, 'on'));
  if (!started) return unchanged(off);
  await bank.send([{ index, command: 'off' }], signal);
  const note = 'The output was about to start, which this firmware cannot cancel, so it was on for a moment.';
  return { ...confirmed(await bank.next([index], signal, 'off')), note };
}

async function runningMotors(context: DeviceContext, signal: AbortSignal): Promise<number[]> {
  const client = context.shared(oxrsOf);
  // Outputs report only through the broker, so do not wait for a device that is not connected to it.
  if (!context.device.routes.mqtt || (client.hasHttp && !(await client.brokerStatus(signal)).connected)) return [];
  const board = await context.shared(ioBoardOf);
  const running: number[] = [];
  for (const index of board.indexes('outputs')) {
    if (board.entry('outputs', index).type !== 'motor') continue;
    if ((await (await context.shared(outputBankOf)).read(index, signal)).state === 'on') running.push(index);
  }
  return running;
}
