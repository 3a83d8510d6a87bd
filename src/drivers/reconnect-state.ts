import type { EspctlError } from '../core/errors.js';

interface ReconnectState {
  /**
   * Set by a stream that has reported its device lost. A driver whose broker reports when the device is back may then
   * wait for that, subscribed, and so receives what the device sends as it boots.
   */
  awaitsReturn: boolean;
  /** The driver calls this while it waits, so that the stream reports the current cause. */
  onAway(error: EspctlError): void;
}

/** Use it as `context.shared(reconnectState)`. */
export const reconnectState = (): ReconnectState => ({ awaitsReturn: false, onAway() {} });
