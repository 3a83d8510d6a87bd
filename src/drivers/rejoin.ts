import { explainTimeout } from '../core/async.js';
import { EspctlError } from '../core/errors.js';
import { confirmed, type Report, sent } from '../core/outcome.js';
import type { StepWork } from '../core/step.js';
import type { TaskContext } from '../core/task-context.js';

const RESTART_MS = 60_000;

/** Runs a step that waits for a device to restart. */
export function restartStep<T>(context: TaskContext, signal: AbortSignal, wait: StepWork<T>): Promise<T> {
  context.progress('waiting for it to come back');
  const hint = 'It may need a longer --timeout, or have a new address: try `espctl discover`.';
  return explainTimeout(
    context.step(signal, context.timeoutFor(RESTART_MS), wait),
    () => new EspctlError('TIMEOUT', 'The device was told to restart, and has not come back.', { hint }),
  );
}

/**
 * Follows a device's status topic after a restart request. A broker bridge that reconnects delivers the retained
 * "online" as a live message, so "online" proves a new connection only after a live "offline".
 */
export class Rejoin {
  #hasLeft = false;

  /** Records a live status. Once the device is online, returns whether the device was seen to leave first. */
  see(isOnline: boolean | undefined): boolean | undefined {
    if (isOnline === false) this.#hasLeft = true;
    return isOnline ? this.#hasLeft : undefined;
  }
}

/** The outcome for a device that answers again after a restart request. */
export function restartReport<T>(isProven: boolean, data: T): Report<T> {
  return isProven ? confirmed(data) : sent(data, 'The device is online, but nothing proves that it restarted.');
}
