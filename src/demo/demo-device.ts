import type { AdoptRequest } from '../services/adopt/adopt.js';

/** Where a virtual device is set up. */
export interface Stage {
  /** The URL of the demo's broker. */
  broker: string;
  /** The scratch home; a place for any file that goes with a device. */
  home: string;
  /** Registers what to stop when the demo ends. */
  defer(stop: () => unknown): void;
}

/** One virtual device of the demo. */
export interface DemoDevice {
  /** Starts it on loopback, and says how to adopt it. */
  start(stage: Stage): Promise<AdoptRequest>;
}
