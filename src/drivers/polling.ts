import { abortable, sleep, withTimeout } from '../core/async.js';
import { toEspctlError } from '../core/errors.js';
import type { DeviceContext } from './context.js';

/** For a device that cannot push: asks it again and again until the task is over. A failure loses the link. */
export function startPolling(
  context: DeviceContext,
  everyMs: number,
  ask: () => Promise<void>,
  signal: AbortSignal,
): void {
  const loop = async (): Promise<never> => {
    for (;;) {
      await sleep(everyMs, signal);
      await withTimeout(context.timeoutMs, signal, (signal) => abortable(ask(), signal));
    }
  };
  loop().catch((error: unknown) => context.lose(toEspctlError(error)));
}
