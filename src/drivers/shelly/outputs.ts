import { sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { type Action, confirmed, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { listed } from '../../core/text.js';
import { findOutput, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { shellyOf } from './client.js';
import { type Component, componentsOf, errorsOf, hasTimer } from './components.js';

/** A meter measures about once a second, and only then can its protection trip. */
const TRIP_MS = 1000;

export function outputOf({ id, name, status, config }: Component): OutputState {
  const timerSeconds = config.auto_off === true ? asNumber(config.auto_off_delay) : undefined;
  const watts = asNumber(status.apower);
  return {
    index: id + 1,
    ...(name && { name }),
    state: status.output === true ? 'on' : status.output === false ? 'off' : 'unknown',
    ...(timerSeconds ? { type: 'timer', timerSeconds } : { type: 'relay' }),
    ...(watts !== undefined && { watts }),
  };
}

/** The error for an output or a light that is not as it was told to be. */
export function notConfirmed(label: string, component: Component, found: string): EspctlError {
  const errors = errorsOf(component);
  if (errors.length === 0)
    return new EspctlError('NOT_CONFIRMED', `The Shelly accepted the command, but ${label} ${found}.`);
  return new EspctlError('NOT_CONFIRMED', `The Shelly reports ${listed(errors)}, and ${label} ${found}.`, {
    hint: "Check the load against the device's limits before you switch it on again.",
  });
}

export function open(context: DeviceContext): Outputs {
  const shelly = context.shared(shellyOf);
  /** Switching an output to the state that it has still ends its timer. */
  const timed = new Set<number>();

  async function readSwitches(signal: AbortSignal): Promise<(OutputState & { component: Component })[]> {
    const switches = componentsOf(await shelly.snapshot(signal), ['switch']);
    timed.clear();
    for (const { id } of switches.filter(hasTimer)) timed.add(id + 1);
    return switches.map((component) => ({ ...outputOf(component), component }));
  }

  const readSwitch = async (target: number | string, signal: AbortSignal): Promise<Component> =>
    findOutput(await readSwitches(signal), target).component;

  /** The reply to a command has the old state on Gen2, and comes before any trip, so the state is read again. */
  function plan(state: 'on' | 'off', before: OutputState, forSeconds?: number): Action<OutputState> {
    const { index } = before;
    const call = state === 'on' ? shelly.api.switchOn(index - 1, forSeconds) : shelly.api.switchOff(index - 1);
    const pulseMs = state === 'on' ? (forSeconds ?? before.timerSeconds ?? Number.POSITIVE_INFINITY) * 1000 : 0;
    return {
      sends: [call.text],
      async perform(signal) {
        const sentAt = performance.now();
        await call.send(signal);
        let after = await readSwitch(index, signal);
        if (
          after.status.output === true &&
          before.state !== 'on' &&
          before.watts !== undefined &&
          pulseMs > 2 * TRIP_MS
        ) {
          await context.step(signal, NO_DEADLINE, (signal) => sleep(TRIP_MS, signal));
          after = await readSwitch(index, signal);
        }
        const output = outputOf(after);
        if (output.state !== state) {
          const mayBeOver = state === 'on' && errorsOf(after).length === 0 && performance.now() - sentAt >= pulseMs;
          if (mayBeOver) return sent(output, 'The pulse was over before it could be read back.');
          throw notConfirmed(`output ${index}`, after, `is ${output.state}`);
        }
        // Gen1 reports whole seconds.
        const hasThatTimer = Math.abs((asNumber(after.status.timer_duration) ?? Number.NaN) - (forSeconds ?? 0)) < 1;
        if (forSeconds === undefined || hasThatTimer) return confirmed(output);
        throw notConfirmed(`output ${index}`, after, 'is on without that timer');
      },
    };
  }

  return {
    list: async (signal) => (await readSwitches(signal)).map(({ component: _, ...output }) => output),
    async read(target, signal) {
      const component = await readSwitch(target, signal);
      const errors = errorsOf(component);
      if (errors.length > 0) context.warn(`Output ${component.id + 1} reports ${listed(errors)}.`);
      return outputOf(component);
    },
    set: (state, before) =>
      before.state === state && !timed.has(before.index) ? unchanged(before) : plan(state, before),
    setOnFor: (durationMs, before) => plan('on', before, durationMs / 1000),
  };
}
