import type { EspctlError } from '../../core/errors.js';
import type { Report } from '../../core/outcome.js';
import type { ShownChange } from '../config/change.js';

/** One side of a device that is not as declared: its firmware, its settings, its broker or its record. */
export interface Part {
  changes: ShownChange[];
  sends: string[];
  guard?: string;
  /** Why it cannot be mended. The device fails with this, once all else is done. */
  blockedBy?: EspctlError;
  /** Left out where nothing is sent. */
  perform?(signal: AbortSignal): Promise<Report<unknown>>;
}

export interface FleetOptions {
  /** Only looks. A difference is a finding, and needs no secret or image that mending it would. */
  isPlan?: boolean;
  /** Erases the settings that are not declared. */
  isExact?: boolean;
  /** Sends settings that the device's schema lacks, or that are out of its range. */
  force?: boolean;
  allowDowngrade?: boolean;
}
