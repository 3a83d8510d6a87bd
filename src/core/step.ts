import { setMaxListeners } from 'node:events';
import { onAbort, timeoutError } from './async.js';
import type { EspctlError } from './errors.js';

/** For a step that waits for a person, plays until Ctrl-C, or whose parts have deadlines of their own. */
export const NO_DEADLINE = Number.POSITIVE_INFINITY;

/** After its signal has aborted, work gets this long to end with an error of its own, which says more than ours. */
const GRACE_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The work of one step. `restartClock` is for a transfer that may take any time as long as it keeps moving. */
export type StepWork<T> = (signal: AbortSignal, restartClock: () => void) => Promise<T>;

/** Lets a step stop the clock of the step that it runs in. */
const clocks = new WeakMap<AbortSignal, { pause(): void; resume(): void }>();

let lastEnd: { ms: number; error: EspctlError } | undefined;

/** What a finished step aborts with. Steps share it, because capturing a stack for each is slow in a fleet. */
function endOf(ms: number): EspctlError {
  if (lastEnd?.ms !== ms) lastEnd = { ms, error: timeoutError(ms) };
  return lastEnd.error;
}

/** Runs work on a deadline, and ends on time even when the work does not. See `TaskContext.step`. */
export async function runStep<T>(parent: AbortSignal, ms: number, work: StepWork<T>, ignoresAbort = false): Promise<T> {
  if (!ignoresAbort) parent.throwIfAborted();
  const controller = new AbortController();
  const { signal } = controller;
  setMaxListeners(0, signal);
  let pauses = 0;
  let timer: NodeJS.Timeout | undefined;
  let abandon: (reason: unknown) => void = () => {};

  const abort = (reason: unknown): void => {
    controller.abort(reason);
    restartClock();
  };
  const restartClock = (): void => {
    clearTimeout(timer);
    if (pauses > 0) return;
    if (signal.aborted) timer = setTimeout(() => abandon(signal.reason), GRACE_MS);
    else if (ms <= LONGEST_TIMER_MS) timer = setTimeout(() => abort(timeoutError(ms)), ms);
  };
  const changePauses = (by: number): void => {
    pauses += by;
    restartClock();
  };
  clocks.set(signal, { pause: () => changePauses(1), resume: () => changePauses(-1) });

  const outer = clocks.get(parent);
  outer?.pause();
  const stopListening = ignoresAbort ? undefined : onAbort(parent, () => abort(parent.reason));
  restartClock();
  try {
    return await new Promise<T>((resolve, reject) => {
      abandon = reject;
      work(signal, restartClock).then(resolve, reject);
    });
  } finally {
    stopListening?.();
    changePauses(Number.POSITIVE_INFINITY);
    controller.abort(endOf(ms));
    outer?.resume();
  }
}
