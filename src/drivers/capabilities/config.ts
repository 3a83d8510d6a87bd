import type { JsonObject } from '../../core/json.js';
import type { Plan } from '../../core/outcome.js';

/** A document that a device stores, and replaces as a whole. */
export interface Stored {
  /** Throws UNSUPPORTED over a route that cannot read it back. */
  read(signal: AbortSignal): Promise<JsonObject>;
  /** Plans storing `settings` in place of `before`, which `read` has just given. */
  replace(settings: JsonObject, before: JsonObject, options?: { allowOutOfRange?: boolean }): Promise<Plan<JsonObject>>;
}

/** A device's settings, as one document that its own JSON schema describes. The service checks it before `replace`. */
export interface Config extends Stored {
  schema(signal: AbortSignal): Promise<JsonObject>;
  /** Settings that the device takes from elsewhere, over the stored ones. It warns when it cannot look. */
  override?(signal: AbortSignal): Promise<{ topic: string; settings: JsonObject } | undefined>;
  /**
   * How it reaches its broker: `broker`, `port`, `clientId`, `username`, `topicPrefix` and `topicSuffix`. `read` never
   * gives the `password`, and `replace` refuses a `username` without one.
   */
  broker?: Stored;
}

/** The commands that a device describes in a JSON schema. */
export interface Commands {
  schema(signal: AbortSignal): Promise<JsonObject>;
  /** Plans one command that is already checked. The data is the device's answer, or else the command. */
  send(command: JsonObject, signal: AbortSignal): Promise<Plan<JsonObject>>;
}
