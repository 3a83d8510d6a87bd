import { EspctlError } from '../../core/errors.js';
import type { DeviceContext } from '../context.js';

/** Waits for a broker that the job can do without. Gives its error in place of the answer, until the deadline. */
export function unlessRefused<T>(
  context: DeviceContext,
  work: Promise<T>,
  signal: AbortSignal,
): Promise<T | EspctlError> {
  return work.catch((error: unknown) => {
    if (signal.aborted || !(error instanceof EspctlError)) throw error;
    return error;
  });
}
