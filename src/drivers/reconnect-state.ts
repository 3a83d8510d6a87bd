import type { EspctlError } from '../core/errors.js';

export interface Patience {
  /**
   * Set by a stream that has reported its device lost. A driver whose broker says when the device is back may then
   * wait for that, subscribed, and so hears what the device sends as it boots.
   */
  awaitsReturn: boolean;
  /** The driver calls this while it waits, so that the stream does not go on blaming an earlier cause. */
  onAway(error: EspctlError): void;
}

/** Use it as `context.shared(reconnectState)`. */
export const reconnectState = (): Patience => ({ awaitsReturn: false, onAway() {} });
