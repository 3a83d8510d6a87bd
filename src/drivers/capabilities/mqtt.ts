import type { JsonObject } from '../../core/json.js';

/** A retained message that the device acts on each time that it connects. */
export interface Replay {
  topic: string;
  /** Set for a config: what it lays over the stored settings. Anything else is a command. */
  settings?: JsonObject;
}

/** Another board that has announced itself under the same client id, or on the same `commandTopic`. */
export interface Twin {
  mac: string;
  topic: string;
  /** False when it may only be a predecessor. */
  isActive: boolean;
}

/** A device's place on its broker. Nothing here changes a device. */
export interface Mqtt {
  /** Left out where the firmware makes up an id that cannot clash. */
  readonly clientId?: string;
  /** Set where its topics do not follow from its client id, so that two connected boards can share them. */
  readonly commandTopic?: string;
  /** Set when the device takes everything through its broker, even though it has an address. */
  readonly isOnlyRoute?: boolean;
  replays(signal: AbortSignal): Promise<Replay[]>;
  /** The twins that the broker knows of, adopted or not. */
  twins?(signal: AbortSignal): Promise<Twin[]>;
  /** Asks the device at its address. Returns the topic that it reports on, when that is not the recorded one. */
  movedTo?(signal: AbortSignal): Promise<string | undefined>;
}
