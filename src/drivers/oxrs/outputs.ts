import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed, type Report, type Step, sent, unchanged } from '../../core/outcome.js';
import { DEAD_TIME_MS, type OutputState, type Outputs, staysOff } from '../capabilities/outputs.js';
import type { Link } from '../link.js';
import { alarmPortsOf } from './alarm-ports.js';
import { oxrsOf } from './client.js';
import { ioBoardOf, isSmokeDetector } from './io-board.js';
import { type OutputBank, outputBankOf, WITHOUT_BROKER } from './output-bank.js';

/** Time for an event to come through the broker, where the point is that none comes. */
const TRAVEL_MS = 300;

export function open(link: Link): Outputs {
  return {
    read: async (index) => (await link.shared(outputBankOf)).read(index),
    set: (state, before) => planSwitch(link, state, before),
    runningMotors: () => runningMotors(link),
    ...(isSmokeDetector(link.device) && { alarmPorts: alarmPortsOf(link) }),
  };
}

function planSwitch(link: Link, state: 'on' | 'off', before: OutputState): Step<OutputState> {
  const { index, type, interlockIndex } = before;
  // "On" starts a timer afresh, and an interlocked output that is off may be about to start.
  const mayStillMatter = state === 'on' ? type === 'timer' : interlockIndex !== undefined;
  if (before.state === state && !mayStillMatter) return unchanged(before);
  const entries = [state, 'query'].map((command) => ({ index, command }));
  return {
    sends: [link.shared(oxrsOf).describeCommand({ outputs: entries })],
    async perform() {
      const bank = await link.shared(outputBankOf);
      link.allow(link.timeoutMs + DEAD_TIME_MS[type]);
      await bank.send(entries);
      if (!bank.reports) return sent({ ...before, state, whyUnknown: undefined }, WITHOUT_BROKER);
      const unconfirmed = (): EspctlError =>
        new EspctlError('NOT_CONFIRMED', `Output ${index} did not report that it is ${state}.`);
      return explainTimeout(state === 'on' ? awaitOn(link, bank, before) : awaitOff(link, bank, before), unconfirmed);
    },
  };
}

async function awaitOn(link: Link, bank: OutputBank, before: OutputState): Promise<Report<OutputState>> {
  const first = await bank.next([before.index], link.signal);
  if (first.state === 'on') return confirmed(first);
  if (first.type === 'timer') throw staysOff(first);
  return confirmed(await bank.next([before.index], link.signal, 'on'));
}

/** This firmware's "off" does not cancel a start that waits for its dead time, so that is sat out and undone. */
async function awaitOff(link: Link, bank: OutputBank, before: OutputState): Promise<Report<OutputState>> {
  const { index, type } = before;
  const off = await bank.next([index], link.signal, 'off');
  if (before.state !== 'off') return confirmed(off);
  const started = await within(DEAD_TIME_MS[type] + TRAVEL_MS, link.signal, (signal) =>
    bank.next([index], signal, 'on'),
  );
  if (!started) return unchanged(off);
  await bank.send([{ index, command: 'off' }]);
  const note = 'It was about to start, which this firmware cannot cancel, so it was on for a moment.';
  return { ...confirmed(await bank.next([index], link.signal, 'off')), note };
}

async function runningMotors(link: Link): Promise<number[]> {
  const client = link.shared(oxrsOf);
  // Only the broker hears of outputs. A device that is not on it must not wait for it here.
  if (!link.device.routes.mqtt || (client.hasHttp && !(await client.brokerStatus()).connected)) return [];
  const board = await link.shared(ioBoardOf);
  const running: number[] = [];
  for (const index of board.indexes('outputs')) {
    if (board.entry('outputs', index).type !== 'motor') continue;
    if ((await (await link.shared(outputBankOf)).read(index)).state === 'on') running.push(index);
  }
  return running;
}
