import { abortable, sleep, withTimeout } from '../core/async.js';
import { toEspctlError } from '../core/errors.js';
import type { Link } from './link.js';

/** For a device that cannot push: asks it again and again until the task is over. A failure loses the link. */
export function keepAsking(link: Link, everyMs: number, ask: () => Promise<void>): void {
  const loop = async (): Promise<never> => {
    for (;;) {
      await sleep(everyMs, link.signal);
      await withTimeout(link.timeoutMs, link.signal, (signal) => abortable(ask(), signal));
    }
  };
  loop().catch((error: unknown) => link.lose(toEspctlError(error)));
}
