import { abortable, sleep, withTimeout } from '../core/async.js';
import { toEspctlError } from '../core/errors.js';
import type { DeviceContext } from './context.js';

/** Polls a device that cannot push, until the signal aborts. A failure is passed to `context.lose`. */
export function startPolling(
  context: DeviceContext,
  everyMs: number,
  ask: (signal: AbortSignal) => Promise<void>,
  signal: AbortSignal,
): void {
  const loop = async (): Promise<never> => {
    for (;;) {
      await sleep(everyMs, signal);
      await withTimeout(context.timeoutMs, signal, (signal) => abortable(ask(signal), signal));
    }
  };
  loop().catch((error: unknown) => context.lose(toEspctlError(error)));
}
