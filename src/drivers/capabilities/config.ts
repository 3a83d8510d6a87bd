import type { JsonObject } from '../../core/json.js';
import type { Action, Plan } from '../../core/outcome.js';
import type { Change } from '../../core/setting.js';

/** A checked change to the settings. A driver sends `after` as one document, or `changes` key by key. */
export interface Revision {
  before: JsonObject;
  after: JsonObject;
  changes: Change[];
  /** Set for a forced restore, which may hold values that the driver would otherwise refuse. */
  allowOutOfRange?: boolean;
}

/** A device's settings, in its family's own key names. */
export interface Config {
  /** Throws UNSUPPORTED over a route that cannot read them. */
  read(signal: AbortSignal): Promise<JsonObject>;
  /** A JSON schema from the device or the driver. Without one, the stored values supply the keys and their types. */
  schema?(signal: AbortSignal): Promise<JsonObject>;
  /** Plans a revision. The service adds the `write` effect; a driver declares `restart` if a key causes one. */
  apply(revision: Revision, signal: AbortSignal): Promise<Action<{ restartRequired?: boolean }>>;
  /** Settings that win over the stored ones, with their `source` (the subject of a sentence) and how to remove it. */
  override?(signal: AbortSignal): Promise<{ settings: JsonObject; source: string; fix: string } | undefined>;
  /** The broker settings, where `read` does not include them. */
  broker?: Stored;
  /** The firmware fixes the set of keys, so a restore keeps a setting that its backup lacks instead of erasing it. */
  hasFixedKeys?: boolean;
  /** Keys, such as `nw.ins`, that tie a board to its network or identify it. `restore --replace` keeps them. Needs `hasFixedKeys`. */
  boardKeys?: RegExp;
  /** Keys that `fleet export` and `backup` leave out: values that change by themselves, and the broker. Needs `hasFixedKeys`. */
  unsavedKeys?: RegExp;
  /** What `read` cannot report, such as `the WiFi password`. A backup names it. */
  omitted?(signal: AbortSignal): Promise<string[]>;
}

/** `broker`, `port`, `clientId`, `username`, `topicPrefix` and `topicSuffix`. The `password` can only be written. */
export interface Stored {
  read(signal: AbortSignal): Promise<JsonObject>;
  /** Refuses a `username` without a `password`. */
  replace(settings: JsonObject, before: JsonObject): Promise<Plan<JsonObject>>;
}

export interface RawCommand {
  /** The arguments as typed, for a family whose commands are a line of text or begin with a method name. */
  words: string[];
  /** With a schema, the arguments and `--file` as checked keys and values. Without one, `--file` alone. */
  document: JsonObject;
  /** Reads some of the words as `KEY=VALUE` or JSON objects, and merges them over `--file`. */
  parse(words: string[]): Promise<JsonObject>;
  force: boolean;
}

/** Commands in a family's own format. */
export interface Commands {
  schema?(signal: AbortSignal): Promise<JsonObject>;
  /** Plans a command and declares its effects. The data is the device's answer, or else the command. */
  send(command: RawCommand, signal: AbortSignal): Promise<Action<JsonObject>>;
}
