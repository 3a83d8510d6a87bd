import { EspctlError } from '../../core/errors.js';
import type { Link } from '../link.js';

/** Waits for a broker that the job can do without. Gives its error in place of the answer, until the deadline. */
export function unlessRefused<T>(link: Link, work: Promise<T>): Promise<T | EspctlError> {
  return work.catch((error: unknown) => {
    if (link.signal.aborted || !(error instanceof EspctlError)) throw error;
    return error;
  });
}
