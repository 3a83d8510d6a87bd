import { EspctlError } from './errors.js';

/**
 * The device lacks the entity, output or light that the user named. In a group the runner skips such a device, unless
 * every device lacks it.
 */
export class MissingError extends EspctlError {
  /** Completes "The device has no …", as in `entity "Temperature"`. */
  readonly what: string;

  constructor(what: string, hint?: string) {
    super('BAD_INPUT', `The device has no ${what}.`, { hint });
    this.what = what;
  }
}
