import { abortable, withTimeout } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asObject, type Json, type JsonObject } from '../../core/json.js';
import { listed } from '../../core/text.js';
import type { DeviceContext } from '../context.js';
import { outputBankOf } from './output-bank.js';
import { unlessRefused } from './refusal.js';

// What stock firmware takes with a 204 and then comes to harm by.

const SIDES = ['inputs', 'outputs'];
const WORDS_OF_ENTRY = ['type', 'command'];
const WORDS_OF_BOARD = ['defaultInputType', 'defaultOutputType', 'ioConfig', 'hassDiscoveryTopicPrefix'];
const LONGEST_TIMER_SECONDS = 0xffff;

/** The firmware crashes on anything but text in these places, and a schema that is cut short does not say so. */
export function checkWords(document: JsonObject): void {
  const check = (key: string, value: Json | undefined): void => {
    if (value === undefined || typeof value === 'string') return;
    throw badInput(`${key} must be text: anything else can put the device in a boot loop.`, 'Give it a word.');
  };
  for (const name of WORDS_OF_BOARD) check(name, document[name]);
  for (const side of SIDES) {
    for (const entry of asArray(document[side]).map(asObject)) {
      for (const name of WORDS_OF_ENTRY) check(`${side}[index=${entry.index}].${name}`, entry[name]);
    }
  }
}

/** The schema sets no maximum, but the firmware keeps 16 bits. A time that is stored already is let through. */
export function checkTimerLengths(settings: JsonObject, before: JsonObject): void {
  const stored = asArray(before.outputs).map(asObject);
  for (const { index, timerSeconds } of asArray(settings.outputs).map(asObject)) {
    if (typeof timerSeconds !== 'number' || timerSeconds <= LONGEST_TIMER_SECONDS) continue;
    if (stored.some((entry) => entry.index === index && entry.timerSeconds === timerSeconds)) continue;
    throw badInput(
      `outputs[index=${index}].timerSeconds must be at most ${LONGEST_TIMER_SECONDS}: the device would run a shorter timer.`,
    );
  }
}

function timersIn({ outputs }: JsonObject): number[] {
  const timers = asArray(outputs).map(asObject);
  return timers.flatMap(({ index, type }) => (type === 'timer' && typeof index === 'number' ? index : []));
}

/**
 * Settings that hold a timer's type cancel its countdown and leave it on, which on a smoke alarm is a hush that never
 * ends. Only a broker can tell whether one runs, and settings must be changeable without one.
 */
export async function checkNoTimerRuns(context: DeviceContext, before: JsonObject, signal: AbortSignal): Promise<void> {
  const unheard = new Set(timersIn(before));
  if (unheard.size === 0 || !context.device.routes.mqtt) return;
  const running: number[] = [];
  const ask = async (): Promise<void> => {
    const bank = await context.shared(outputBankOf);
    await bank.send(
      [...unheard].map((index) => ({ index, command: 'query' })),
      signal,
    );
    while (unheard.size > 0) {
      const { index, state } = await bank.next([...unheard], signal);
      unheard.delete(index);
      if (state === 'on') running.push(index);
    }
  };
  context.allow(signal, context.timeoutMs);
  await unlessRefused(
    context,
    withTimeout(context.timeoutMs / 2, signal, (brief) => abortable(ask(), brief)),
    signal,
  );
  context.allow(signal, context.timeoutMs);
  if (running.length === 0) return;
  const outputs = listed(running.map(String));
  throw new EspctlError('UNSAFE', `The timer of output ${outputs} is running, and would never end after this.`, {
    hint: `Wait until it is over, or end it with \`espctl output off ${running[0]}\`.`,
    maybeApplied: false,
  });
}
