import { confirmed, type Report, sent } from '../core/outcome.js';

/**
 * Follows a device's status topic after a restart request. A broker bridge that reconnects delivers the retained
 * "online" as a live message, so "online" proves a new connection only after a live "offline".
 */
export class Rejoin {
  #hasLeft = false;

  /** Takes a live status. Once the device is online, it returns whether the device was seen to leave first. */
  see(isOnline: boolean | undefined): boolean | undefined {
    if (isOnline === false) this.#hasLeft = true;
    return isOnline ? this.#hasLeft : undefined;
  }
}

/** The outcome for a device that answers again after a restart request. */
export function restartReport<T>(isProven: boolean, data: T): Report<T> {
  return isProven ? confirmed(data) : sent(data, 'The device is online, but nothing proves that it restarted.');
}
