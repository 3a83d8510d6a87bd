import { explainTimeout, sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, type JsonObject } from '../../core/json.js';
import { type Action, confirmed, sent } from '../../core/outcome.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { AlarmPorts, OutputState } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { ioBoardOf, mergeEntries, SD16_PORTS } from './io-board.js';
import { type OutputBank, outputBankOf, WITHOUT_BROKER } from './output-bank.js';
import { topicsOf } from './topics.js';

/** A new config makes active inputs report again after their debounce. That must not pass for an answer to a test. */
const SETTLE_MS = 300;

/** Stock firmware has no pulse. espctl switches a timer on and off, and the timer ends the pulse if espctl cannot. */
export function alarmPortsOf(context: DeviceContext): AlarmPorts {
  return {
    count: SD16_PORTS,
    pulse: (outputs, durationMs) => planPulse(context, outputs, durationMs),
    makeTimers: (indexes, seconds, signal) => planTimers(context, indexes, seconds, signal),
  };
}

async function planPulse(
  context: DeviceContext,
  outputs: OutputState[],
  durationMs: number,
): Promise<Action<OutputState[]>> {
  const indexes = outputs.map(({ index }) => index);
  await checkNotRetained(context, indexes, ['type']);
  // With the type in it, the device skips the command for an output that is no timer after all.
  const on = indexes.map((index) => ({ index, type: 'timer', command: 'on' }));
  const off = indexes.map((index) => ({ index, command: 'off' }));
  return {
    sends: [on, off].map((entries) => context.shared(oxrsOf).describeCommand({ outputs: entries })),
    async perform(signal) {
      const bank = await context.shared(outputBankOf);
      context.allow(signal, context.timeoutMs + durationMs);
      try {
        await switchAll(context, bank, on, 'on', signal);
        await sleep(durationMs, signal);
      } catch (error) {
        await context.finish(signal, (signal) => bank.send(off, signal)).catch(() => {});
        throw error;
      }
      const after = await context.finish(signal, (signal) => switchAll(context, bank, off, 'off', signal));
      return bank.reports ? confirmed(after) : sent(outputs, WITHOUT_BROKER);
    },
  };
}

async function switchAll(
  context: DeviceContext,
  bank: OutputBank,
  entries: JsonObject[],
  state: 'on' | 'off',
  signal: AbortSignal,
): Promise<OutputState[]> {
  let waiting = entries.map(({ index }) => Number(index));
  await bank.send([...entries, ...waiting.map((index) => ({ index, command: 'query' }))], signal);
  const silence = (): EspctlError =>
    new EspctlError('NOT_CONFIRMED', `Output ${waiting.join(', ')} did not report that it is ${state}.`);
  const reported: OutputState[] = [];
  while (bank.reports && waiting.length > 0) {
    const output = await explainTimeout(bank.next(waiting, signal, state), silence);
    reported.push(output);
    waiting = waiting.filter((index) => index !== output.index);
  }
  return reported;
}

async function planTimers(
  context: DeviceContext,
  indexes: number[],
  seconds: number,
  signal: AbortSignal,
): Promise<Action<unknown>> {
  const client = context.shared(oxrsOf);
  const url = client.url('/config');
  const bank = await context.shared(outputBankOf);
  const { stored = {} } = bank.board;
  await checkNotRetained(context, indexes, ['type', 'timerSeconds']);
  await checkNoTimerRuns(bank, signal);
  const timers = indexes.map((index) => ({ index, type: 'timer', timerSeconds: seconds }));
  const config = { ...stored, outputs: mergeEntries(stored, 'outputs', timers) };
  return {
    sends: [`POST ${url} with ${JSON.stringify({ outputs: timers })} merged in`],
    async perform(signal) {
      expectSuccess(await client.request('/config', signal, { method: 'POST', json: config }));
      await sleep(SETTLE_MS, signal);
      return confirmed(timers);
    },
  };
}

/** The device applies a retained config at each connect, where a `type` stops a running timer and leaves it on. */
async function checkNotRetained(context: DeviceContext, indexes: number[], keys: string[]): Promise<void> {
  const { retained } = await context.shared(ioBoardOf);
  const entry = asArray(retained.outputs)
    .map(asObject)
    .find((one) => indexes.includes(Number(one.index)) && keys.some((key) => key in one));
  if (!entry) return;
  const message = `A retained message on ${topicsOf(context.device).config} sets output ${entry.index}`;
  throw new EspctlError('UNSAFE', `${message}, so a reconnect during the pulse could leave it on.`, {
    hint: 'Take the output out of that message. --set-timer then stores a timer on the device.',
  });
}

/** A config that names a running timer cancels its countdown and leaves it on. */
async function checkNoTimerRuns(bank: OutputBank, signal: AbortSignal): Promise<void> {
  const timers = bank.board.indexes('outputs').filter((index) => bank.board.entry('outputs', index).type === 'timer');
  for (const index of timers) {
    if ((await bank.read(index, signal)).state !== 'on') continue;
    throw new EspctlError('UNSAFE', `The timer on output ${index} is running, and a new config would leave it on.`, {
      hint: `Wait until it is off, or run \`espctl output off ${index}\`.`,
    });
  }
}
