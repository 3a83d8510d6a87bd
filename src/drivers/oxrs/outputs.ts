import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed, type Plan, type Report, sent, unchanged } from '../../core/outcome.js';
import { DEAD_TIME_MS, type OutputState, type Outputs, staysOff } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { alarmPortsOf } from './alarm-ports.js';
import { oxrsOf } from './client.js';
import { ioBoardOf, isSmokeDetector } from './io-board.js';
import { type OutputBank, outputBankOf, WITHOUT_BROKER } from './output-bank.js';

/** Time for an event to come through the broker, where the point is that none comes. */
const TRAVEL_MS = 300;

export function open(context: DeviceContext): Outputs {
  return {
    read: async (index, signal) => (await context.shared(outputBankOf)).read(index, signal),
    set: (state, before) => planSwitch(context, state, before),
    runningMotors: (signal) => runningMotors(context, signal),
    ...(isSmokeDetector(context.device) && { alarmPorts: alarmPortsOf(context) }),
  };
}

function planSwitch(context: DeviceContext, state: 'on' | 'off', before: OutputState): Plan<OutputState> {
  const { index, type, interlockIndex } = before;
  // "On" starts a timer afresh, and an interlocked output that is off may be about to start.
  const mayStillMatter = state === 'on' ? type === 'timer' : interlockIndex !== undefined;
  if (before.state === state && !mayStillMatter) return unchanged(before);
  const entries = [state, 'query'].map((command) => ({ index, command }));
  return {
    sends: [context.shared(oxrsOf).describeCommand({ outputs: entries })],
    async perform(signal) {
      const bank = await context.shared(outputBankOf);
      context.allow(signal, context.timeoutMs + DEAD_TIME_MS[type]);
      await bank.send(entries, signal);
      if (!bank.reports) return sent({ ...before, state, whyUnknown: undefined }, WITHOUT_BROKER);
      const unconfirmed = (): EspctlError =>
        new EspctlError('NOT_CONFIRMED', `Output ${index} did not report that it is ${state}.`);
      return explainTimeout(
        state === 'on' ? awaitOn(context, bank, before, signal) : awaitOff(context, bank, before, signal),
        unconfirmed,
      );
    },
  };
}

async function awaitOn(
  context: DeviceContext,
  bank: OutputBank,
  before: OutputState,
  signal: AbortSignal,
): Promise<Report<OutputState>> {
  const first = await bank.next([before.index], signal);
  if (first.state === 'on') return confirmed(first);
  if (first.type === 'timer') throw staysOff(first);
  return confirmed(await bank.next([before.index], signal, 'on'));
}

/** This firmware's "off" does not cancel a start that waits for its dead time, so that is sat out and undone. */
async function awaitOff(
  context: DeviceContext,
  bank: OutputBank,
  before: OutputState,
  signal: AbortSignal,
): Promise<Report<OutputState>> {
  const { index, type } = before;
  const off = await bank.next([index], signal, 'off');
  if (before.state !== 'off') return confirmed(off);
  const started = await within(DEAD_TIME_MS[type] + TRAVEL_MS, signal, (signal) => bank.next([index], signal, 'on'));
  if (!started) return unchanged(off);
  await bank.send([{ index, command: 'off' }], signal);
  const note = 'It was about to start, which this firmware cannot cancel, so it was on for a moment.';
  return { ...confirmed(await bank.next([index], signal, 'off')), note };
}

async function runningMotors(context: DeviceContext, signal: AbortSignal): Promise<number[]> {
  const client = context.shared(oxrsOf);
  // Only the broker hears of outputs. A device that is not on it must not wait for it here.
  if (!context.device.routes.mqtt || (client.hasHttp && !(await client.brokerStatus(signal)).connected)) return [];
  const board = await context.shared(ioBoardOf);
  const running: number[] = [];
  for (const index of board.indexes('outputs')) {
    if (board.entry('outputs', index).type !== 'motor') continue;
    if ((await (await context.shared(outputBankOf)).read(index, signal)).state === 'on') running.push(index);
  }
  return running;
}
