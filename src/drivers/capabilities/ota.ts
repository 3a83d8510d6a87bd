/** What a device runs right now. A field is left out when its firmware does not tell. */
export interface Installed {
  /** The product. Manifests may know it by any of these names; the first is the one to show. */
  names: string[];
  version?: string;
  /** Differs between two builds of one version, such as the time of compiling. */
  build?: string;
  /** As manifests spell it. `HOST` is firmware that runs as a program on a computer. */
  chip?: string;
  /** Set in place of `chip` by a device that tells only this much. */
  chipLine?: 'ESP32';
  /** Set beside `chipLine` where the kind of board shows. It holds unless the user names another chip. */
  usualChip?: string;
  /** The largest image that fits. */
  roomBytes?: number;
  /** Differs after every restart. */
  bootId?: string;
  /** The version of ESPHome that it was built with. */
  esphomeVersion?: string;
  /** On an ESP32, this firmware returns to the previous one if it is reset soon after an update. */
  hasRollback?: boolean;
}

export interface Upload {
  bytes: Buffer;
  /** For protocols that choose their port by it. */
  chip: string;
  /** Which way to use, of a device that has several. */
  via?: 'native' | 'web';
  /** The device's update port, when it is not the usual one. */
  port?: number;
  /** The port on this machine, for protocols in which the device connects back. */
  listenPort?: number;
  /** Lets the image go unencrypted to a device that has an encryption key. */
  allowPlaintext?: boolean;
  /** Overrides the firmware's own refusal to restart. */
  force?: boolean;
}

export interface Transfer {
  /** One line that says where the image will go. */
  route: string;
  /** Resolves when the device has accepted the whole image, and is about to restart. Never called twice. */
  send(signal: AbortSignal): Promise<void>;
}

export interface Ota {
  /** Set where a device may still take an image when it answers nothing else. */
  worksWhenSilent?: true;
  /** Asks on a new connection each time, so that it also serves after a restart. Resolves only on a live answer. */
  inspect(signal: AbortSignal): Promise<Installed>;
  /** Chooses the way in, and sends nothing. */
  prepare(upload: Upload): Promise<Transfer>;
}
