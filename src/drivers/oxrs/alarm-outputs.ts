import { explainTimeout, sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, type JsonObject } from '../../core/json.js';
import { type Action, confirmed, sent } from '../../core/outcome.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { OutputState } from '../capabilities/outputs.js';
import type { AlarmOutputs } from '../capabilities/smoke.js';
import type { DeviceContext } from '../context.js';
import { sd16Outputs } from './alarm-wiring.js';
import { oxrsOf } from './client.js';
import { ioBoardOf, mergeEntries } from './io-board.js';
import { type OutputBank, outputBankOf, WITHOUT_BROKER } from './output-bank.js';
import { topicsOf } from './topics.js';

/** A new config makes active inputs report again after their debounce. A test must not count that as its answer. */
const SETTLE_MS = 300;

/** Stock firmware has no pulse. espctl switches a timer on and off, and the timer ends the pulse if espctl cannot. */
export function alarmOutputsOf(context: DeviceContext): AlarmOutputs {
  return {
    ...sd16Outputs(context),
    pulse: (outputs, durationMs) => planPulse(context, outputs, durationMs),
    makeTimers: (indexes, seconds, signal) => planTimers(context, indexes, seconds, signal),
  };
}

async function planPulse(context: DeviceContext, outputs: OutputState[], durationMs: number): Promise<Action<unknown>> {
  const indexes = outputs.map(({ index }) => index);
  await checkNotRetained(context, indexes, ['type']);
  // With the type in it, the device skips the command for an output that is no timer after all.
  const on = indexes.map((index) => ({ index, type: 'timer', command: 'on' }));
  const off = indexes.map((index) => ({ index, command: 'off' }));
  return {
    sends: [on, off].map((entries) => context.shared(oxrsOf).describeCommand({ outputs: entries })),
    async perform(signal) {
      const bank = await context.shared(outputBankOf);
      try {
        await context.step(signal, context.timeoutMs + durationMs, async (signal) => {
          await switchAll(bank, on, 'on', signal);
          await sleep(durationMs, signal);
        });
      } catch (error) {
        await context.finish(signal, (signal) => bank.send(off, signal)).catch(() => {});
        throw error;
      }
      await context.finish(signal, (signal) => switchAll(bank, off, 'off', signal));
      return bank.reports ? confirmed(indexes) : sent(indexes, WITHOUT_BROKER);
    },
  };
}

async function switchAll(
  bank: OutputBank,
  entries: JsonObject[],
  state: 'on' | 'off',
  signal: AbortSignal,
): Promise<void> {
  let waiting = entries.map(({ index }) => Number(index));
  await bank.send([...entries, ...waiting.map((index) => ({ index, command: 'query' }))], signal);
  const silence = (): EspctlError =>
    new EspctlError('NOT_CONFIRMED', `Output ${waiting.join(', ')} did not report that it is ${state}.`);
  while (bank.reports && waiting.length > 0) {
    const output = await explainTimeout(bank.next(waiting, signal, state), silence);
    waiting = waiting.filter((index) => index !== output.index);
  }
}

async function planTimers(
  context: DeviceContext,
  indexes: number[],
  seconds: number,
  signal: AbortSignal,
): Promise<Action<unknown>> {
  const client = context.shared(oxrsOf);
  const url = client.url('/config');
  await checkNotRetained(context, indexes, ['type', 'timerSeconds']);
  await checkNoTimerRuns(await context.shared(outputBankOf), signal);
  const timers = indexes.map((index) => ({ index, type: 'timer', timerSeconds: seconds }));
  return {
    sends: [`POST ${url} with ${JSON.stringify({ outputs: timers })} merged in`],
    effects: [{ kind: 'write' }],
    async perform(signal) {
      const stored = await client.storedConfig(signal);
      const config = { ...stored, outputs: mergeEntries(stored, 'outputs', timers) };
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
    hint: 'Remove the output from that message. --set-timer then stores a timer on the device.',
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
