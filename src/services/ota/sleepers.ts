import { poll, within } from '../../core/async.js';
import { toEspctlError } from '../../core/errors.js';
import type { Result } from '../../core/outcome.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { isSilence, type Sleep, sleepOf } from '../../runtime/last-seen.js';
import type { Session } from '../../runtime/session.js';

const POLL_MS = 500;
/** A node may be awake for only a few seconds, so an attempt to reach it must not outlast that. */
const ANSWER_MS = 2000;

/** Whether a device did not answer, and cannot have been sent anything. */
export function wasSilent({ error }: Result<unknown>): boolean {
  return error !== undefined && isSilence(error) && !error.maybeApplied;
}

/** Set when a result failed only because the device is in deep sleep. */
export function sleepAfter(session: Session, device: Selected, result: Result<unknown>): Sleep | undefined {
  const sleep = wasSilent(result) ? sleepOf(session, device) : undefined;
  return sleep?.state === 'asleep' ? sleep : undefined;
}

export function asleepResult(device: string, note: string): Result<never> {
  return { device, ok: true, outcome: 'skipped', reason: 'asleep', note };
}

/** Resolves as soon as the device answers, even with a refusal, and returns false after `ms`, a halt or Ctrl-C. */
export async function awaitWaking(session: Session, device: Selected, ms: number, halt: AbortSignal): Promise<boolean> {
  const answers = async (parent: AbortSignal): Promise<true | undefined> => {
    const context = createDeviceContext(session, device, { timeoutMs: ANSWER_MS, readOnly: true });
    try {
      await context.run(async (signal) => (await context.use('ota')).inspect(signal), parent);
    } catch (error) {
      parent.throwIfAborted();
      if (isSilence(toEspctlError(error))) return undefined;
    }
    return true;
  };
  const waited = within(ms, AbortSignal.any([session.signal, halt]), (signal) =>
    poll(POLL_MS, signal, () => answers(signal)),
  );
  return (await waited.catch(() => false)) === true;
}
