import { sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError, hasCode, isUnreachable, toEspctlError } from '../../core/errors.js';
import { type Action, isAction, mapPlan, type Plan, perform, type Report, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { OutputState, Outputs } from '../../drivers/capabilities/outputs.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import type { OutputTarget } from './output.js';

/** A device that is away when the time is up gets this many deadlines to come back: a minute by default. */
const PATIENCE_IN_TIMEOUTS = 12;
const RETRY_MS = 500;

/** With `timedBy: 'device'` the output is still on. With `espctl` the time is over, and it is off. */
export type TimedOutput = OutputState & { forMs: number; timedBy: 'device' | 'espctl' };

/** Each attempt connects afresh, since a connection may not outlast the wait. */
async function switchOff(
  context: DeviceContext & Task,
  { index, name }: OutputState,
  parent: AbortSignal,
  patienceMs: number,
): Promise<Report<OutputState>> {
  const { session } = context;
  const giveUpAt = performance.now() + patienceMs;
  for (;;) {
    const fresh = createDeviceContext(session, context.device, { secrets: context.secrets });
    try {
      return await fresh.run(async (signal) => {
        const outputs = await fresh.use('outputs');
        const atIndex = await outputs.read(index, signal);
        // New firmware may have renumbered the outputs meanwhile.
        const output = name === undefined || atIndex.name === name ? atIndex : await outputs.read(name, signal);
        return perform(outputs.set('off', output), signal);
      }, parent);
    } catch (error) {
      if (!isUnreachable(error) || session.signal.aborted || performance.now() >= giveUpAt) {
        const { code, message } = toEspctlError(error);
        throw new EspctlError(code, `Output ${name ?? index} may still be on. ${message}`, {
          hint: `Switch it off: espctl output off ${index} -d ${context.label}`,
          maybeApplied: true,
        });
      }
      await sleep(RETRY_MS, parent);
    }
  }
}

/** Switches on, waits, and switches off. It also switches off after Ctrl-C, and when `on` got no answer. */
function timedByEspctl(
  context: DeviceContext & Task,
  outputs: Outputs,
  before: OutputState,
  forMs: number,
): Action<OutputState> {
  const { index, timerSeconds } = before;
  const duration = formatDuration(forMs);
  if (timerSeconds !== undefined && timerSeconds * 1000 < forMs) {
    throw badInput(
      `Output ${index} switches itself off after ${timerSeconds}s, so it cannot stay on for ${duration}.`,
      'Use a shorter --for, or change the timer on the device.',
    );
  }
  const [on, off] = [outputs.set('on', before), outputs.set('off', { ...before, state: 'on' })];
  const sendsOf = (plan: Plan<OutputState>): string[] => (isAction(plan) ? plan.sends : []);
  return {
    sends: [...sendsOf(on), ...sendsOf(off).map((line) => `after ${duration}: ${line}`)],
    effects: isAction(on) ? on.effects : [],
    async perform(signal) {
      const end = (patienceMs: number): Promise<Report<OutputState>> =>
        context.finish(signal, (step) => switchOff(context, before, step, patienceMs), NO_DEADLINE);
      context.warn(`The device has no timer for this, so espctl must keep running for ${duration} to switch it off.`);
      const started = await context
        .finish(signal, (step) => perform(on, step))
        .catch(async (error: unknown) => {
          if (!hasCode(error, 'REFUSED')) await end(0);
          throw error;
        });
      context.progress(`output ${index} is on for ${duration}`);
      await context.step(signal, NO_DEADLINE, (step) => sleep(forMs, step)).catch(() => {});
      const ended = await end(PATIENCE_IN_TIMEOUTS * context.timeoutMs);
      const doubt = [started, ended].find(({ outcome }) => outcome === 'sent');
      return { ...(doubt ?? { outcome: 'confirmed', note: ended.note }), data: ended.data };
    },
  };
}

/** Switches an output on for a time: by the device's timer where it has one, and else by waiting. */
export function switchOnFor(session: Session, target: OutputTarget, forMs: number): Promise<Result<TimedOutput>[]> {
  return runJob(session, {
    capability: 'outputs',
    together: true,
    async plan(outputs, context, signal): Promise<Plan<TimedOutput>> {
      const before = await outputs.read(target, signal);
      const fitsOwnTimer = before.timerSeconds === forMs / 1000;
      const byDevice = outputs.setOnFor?.(forMs, before) ?? (fitsOwnTimer ? outputs.set('on', before) : undefined);
      const timedBy = byDevice ? 'device' : 'espctl';
      const plan = byDevice ?? timedByEspctl(context, outputs, before, forMs);
      return mapPlan(plan, (output) => ({ ...output, forMs, timedBy }));
    },
  });
}
