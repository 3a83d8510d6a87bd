import type { Json } from '../../core/json.js';
import type { Action } from '../../core/outcome.js';

export interface BackupFile {
  /** A file name of letters, digits, dots, dashes and underscores, such as `presets.json`. */
  name: string;
  content: Buffer;
  /** The file may hold passwords, so it gets mode 0600 and a warning. */
  hasSecrets?: boolean;
  /** For a format with counters or timestamps: whether the saved file still holds the same settings. */
  matches?(saved: Buffer): boolean;
}

export interface BackupContents {
  files: BackupFile[];
  /** What no backup can hold, such as `the WiFi password`. */
  omitted?: string[];
  /** The device looks as it does after a factory reset, so it must not overwrite a different backup. */
  looksReset?: boolean;
  /** The same for a device that may well be used as it comes: only the saved files show that it has lost something. */
  hasLost?(saved: Map<string, Buffer>): boolean;
}

export interface RestoreOptions {
  /** The files come from another board. This one must keep its own network settings and identity. */
  isReplacement: boolean;
  force: boolean;
}

export interface RestoreAction extends Action<unknown> {
  /** What differs, with no secret in it, such as `{key: 'presets', from: 2, to: 5}`. */
  changes: { key: string; from?: Json; to?: Json }[];
}

/** What `fleet backup` saves besides the settings: presets, scripts, a binary dump. */
export interface Backup {
  read(signal: AbortSignal): Promise<BackupContents>;
  /**
   * Plans a restore of the saved files, by name, or returns undefined when the device matches them. The service adds
   * the `write` effect, plans again under the lock, and restores the settings and the broker afterwards.
   */
  restore(files: Map<string, Buffer>, options: RestoreOptions, signal: AbortSignal): Promise<RestoreAction | undefined>;
}
