import { EspctlError } from '../../core/errors.js';
import type { OutputState } from '../capabilities/outputs.js';

export const OUTPUT_TYPES = ['relay', 'motor', 'timer'] as const;

/** How long an interlocked output waits after its partner went off. */
export const deadTimeMs = (type: string): number => (type === 'motor' ? 2000 : 500);

/** A timer never switches its partner off, so it cannot start while that is on. */
export function timerBlocked({ index, interlockIndex }: OutputState): EspctlError {
  return new EspctlError('REFUSED', `The timer on output ${index} stays off.`, {
    hint: interlockIndex ? `It is interlocked with output ${interlockIndex}: switch that off first.` : undefined,
  });
}
