import { abortable } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asObject, type Json, type JsonObject } from '../../core/json.js';
import { listed } from '../../core/text.js';
import type { DeviceContext } from '../context.js';
import { orError } from './or-error.js';
import { outputBankOf } from './output-bank.js';

// Settings that stock firmware accepts (204) but then crashes on or mishandles.

const SIDES = ['inputs', 'outputs'];
const ENTRY_TEXT_KEYS = ['type', 'command'];
const BOARD_TEXT_KEYS = ['defaultInputType', 'defaultOutputType', 'ioConfig', 'hassDiscoveryTopicPrefix'];
const MAX_TIMER_SECONDS = 0xffff;

/** The firmware crashes on anything but text in these places, and a truncated schema does not say so. */
export function checkTextValues(document: JsonObject): void {
  const check = (key: string, value: Json | undefined): void => {
    if (value === undefined || typeof value === 'string') return;
    throw badInput(`${key} must be text: anything else can put the device in a boot loop.`);
  };
  for (const name of BOARD_TEXT_KEYS) check(name, document[name]);
  for (const side of SIDES) {
    for (const entry of asArray(document[side]).map(asObject)) {
      for (const name of ENTRY_TEXT_KEYS) check(`${side}[index=${entry.index}].${name}`, entry[name]);
    }
  }
}

/** The schema sets no maximum, but the firmware keeps 16 bits. A value that is already stored is accepted. */
export function checkTimerLengths(settings: JsonObject, before: JsonObject): void {
  const stored = asArray(before.outputs).map(asObject);
  for (const { index, timerSeconds } of asArray(settings.outputs).map(asObject)) {
    if (typeof timerSeconds !== 'number' || timerSeconds <= MAX_TIMER_SECONDS) continue;
    if (stored.some((entry) => entry.index === index && entry.timerSeconds === timerSeconds)) continue;
    throw badInput(
      `outputs[index=${index}].timerSeconds must be at most ${MAX_TIMER_SECONDS}: the device would run a shorter timer.`,
    );
  }
}

function timersIn({ outputs }: JsonObject): number[] {
  const timers = asArray(outputs).map(asObject);
  return timers.flatMap(({ index, type }) => (type === 'timer' && typeof index === 'number' ? index : []));
}

/**
 * Settings that hold a timer's type cancel its countdown and leave it on, which on a smoke alarm is a hush that never
 * ends. Only MQTT shows whether one is running, and settings must be changeable without one.
 */
export async function checkNoTimerRuns(context: DeviceContext, before: JsonObject, signal: AbortSignal): Promise<void> {
  const pending = new Set(timersIn(before));
  if (pending.size === 0 || !context.device.routes.mqtt) return;
  const running: number[] = [];
  const ask = async (signal: AbortSignal): Promise<void> => {
    const bank = await context.shared(outputBankOf);
    const queries = [...pending].map((index) => ({ index, command: 'query' }) as const);
    await bank.send(queries, signal);
    while (pending.size > 0) {
      const { index, state } = await bank.next([...pending], signal);
      pending.delete(index);
      if (state === 'on') running.push(index);
    }
  };
  await orError(
    context.step(signal, context.timeoutMs / 2, (signal) => abortable(ask(signal), signal)),
    signal,
  );
  if (running.length === 0) return;
  const outputs = listed(running.map(String));
  throw new EspctlError('UNSAFE', `The timer of output ${outputs} is running, and would never end after this.`, {
    hint: `Wait until it is over, or end it with \`espctl output off ${running[0]}\`.`,
    maybeApplied: false,
  });
}
