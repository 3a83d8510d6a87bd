import { badInput } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';

/** What a device runs right now. A field is left out when its firmware does not report it. */
export interface Installed {
  /** The product. Manifests may know it by any of these names; the first is the one to show. */
  names: string[];
  version?: string;
  /** Differs between two builds of one version, such as the time of compiling. */
  build?: string;
  /** These two are for firmware that is built with ESPHome: the `name:` in its YAML, and the version that built it. */
  nodeName?: string;
  esphomeVersion?: string;
  /** As manifests spell it. `HOST` is firmware that runs as a program on a computer. */
  chip?: string;
  /** Set in place of `chip` by a device that reports only this much. */
  chipLine?: 'ESP32';
  /** Set beside `chipLine` when the board type is known. It applies unless the user names another chip. */
  usualChip?: string;
  /** The largest image that fits. */
  roomBytes?: number;
  /** Differs after every restart. */
  bootId?: string;
  /** On an ESP32, a reset within this time after an update brings the previous firmware back. */
  rollbackMs?: number;
  /** The device is half updated: it runs firmware that serves only to install the real one. */
  isInterim?: boolean;
}

export interface Label {
  name?: string;
  version?: string;
}

/** Firmware to install. Its label is the product and the version that a device will report once it runs it. */
export interface Firmware extends Label {
  /** Where it came from, for messages. */
  source: string;
  /** Set for an ESP application image, whose checksums have been verified. */
  chip?: string;
  /** These two are left out when the device downloads it from its vendor. */
  bytes?: Buffer;
  md5?: string;
  /** From the image's header, which may describe the framework. Good for a warning, never for a confirmation. */
  header: Label;
  /** Whether the image contains this text, as it must contain the version and the build that it will report. */
  mentions(text: string): boolean;
}

/** An ESP application image, or an archive that only a driver can read. */
export interface UpdateFile extends Firmware {
  bytes: Buffer;
  md5: string;
  /** Loads a file from the same folder or server, such as an interim image. */
  sibling(name: string): Promise<UpdateFile>;
}

export interface UploadOptions {
  /** Which protocol to use, on a device that has several. */
  via?: 'native' | 'web';
  /** The device's update port, when it is not the usual one. */
  port?: number;
  /** The ports and passwords that ESPHome's OTA may have, in the order to try them. `port` overrides their ports. */
  logins?: { otaPort?: number; otaPassword?: string }[];
  /** The port on this machine, for protocols in which the device connects back. */
  listenPort?: number;
  /** Lets the image go unencrypted to a device that has an encryption key. */
  allowPlaintext?: boolean;
  /** Overrides the firmware's own refusal of an image that was built as another product or variant. */
  allowOtherProduct?: boolean;
  /** Overrides the firmware's own refusal to restart. */
  force?: boolean;
}

/** One upload, download or switch of partition. The device restarts after each. */
export interface UpdateStep {
  /** One line that says what goes where. */
  description: string;
  /** Resolves when the device has accepted the image or the command. Never called twice. */
  send(signal: AbortSignal): Promise<void>;
  /** Whether the step is over. Set it where a restart does not show that, as while the device downloads. */
  isDone?(now: Installed): boolean;
  /** How long that may take, if not the usual two minutes. */
  timeoutMs?: number;
}

export interface UpdatePlan {
  firmware: Firmware;
  /** Called only for a device that needs the firmware. Sends nothing, and throws when there is no way to install it. */
  steps(options: UploadOptions): Promise<UpdateStep[]>;
}

export interface Ota {
  /** Set where a device may still accept an image when it answers nothing else. */
  worksWhenSilent?: true;
  /** Asks on a new connection each time, so that it also works after a restart. Resolves only on a live answer. */
  inspect(signal: AbortSignal): Promise<Installed>;
  /** Throws BAD_INPUT for a file that the device cannot run. May read a better label from it. */
  plan(file: UpdateFile, installed: Installed): UpdatePlan;
  /** The release that the device would download from its vendor. Used when there is no file or manifest. */
  planFromVendor?(signal: AbortSignal): Promise<UpdatePlan>;
}

export type Upload = UploadOptions & { bytes: Buffer; chip: string };

/** `Ota.plan` for firmware that is updated by uploading one application image. */
export function singleUpload(prepare: (upload: Upload) => UpdateStep): Ota['plan'] {
  return (file, { roomBytes = Number.POSITIVE_INFINITY }) => {
    const { source, bytes, chip, md5 } = file;
    if (!chip) throw badInput(`${source} is a ZIP archive, not an image.`, 'Unpack it first.');
    return {
      firmware: file,
      async steps(options) {
        if (bytes.length > roomBytes) {
          throw badInput(
            `${source} is ${formatBytes(bytes.length - roomBytes)} too large: the device has room for ${formatBytes(roomBytes)}.`,
            'Build a smaller image, or flash it over a cable with larger partitions.',
          );
        }
        const { description, send } = prepare({ ...options, bytes, chip });
        return [{ description: `${description}: ${source} (${formatBytes(bytes.length)}, MD5 ${md5})`, send }];
      },
    };
  };
}

/** Tries `second` after a failure of `first` that cannot have delivered the image. */
export function withFallback(first: UpdateStep, second: UpdateStep, isSafe: (error: unknown) => boolean): UpdateStep {
  return {
    description: `${first.description}, or else ${second.description}`,
    send: (signal) =>
      first.send(signal).catch((error) => (isSafe(error) ? second.send(signal) : Promise.reject(error))),
  };
}
