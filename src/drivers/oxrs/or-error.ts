import { EspctlError } from '../../core/errors.js';

/** Waits for a broker that the job can do without. Returns its error in place of the answer, until the deadline. */
export function orError<T>(work: Promise<T>, signal: AbortSignal): Promise<T | EspctlError> {
  return work.catch((error: unknown) => {
    if (signal.aborted || !(error instanceof EspctlError)) throw error;
    return error;
  });
}
