import type { JsonObject } from '../../core/json.js';
import type { Step } from '../../core/outcome.js';

/** A device's settings, as one document that its own JSON schema describes. */
export interface Config {
  schema(): Promise<JsonObject>;
  /** What is stored. Throws UNSUPPORTED over a route that cannot read it back. */
  read(): Promise<JsonObject>;
  /** Plans storing `settings` in place of `before`, which `read` has just given. They are already checked. */
  replace(settings: JsonObject, before: JsonObject): Promise<Step<JsonObject>>;
}

/** The commands that a device describes in a JSON schema. */
export interface Commands {
  schema(): Promise<JsonObject>;
  /** Plans one command that is already checked. The data is the device's answer, or else the command. */
  send(command: JsonObject): Promise<Step<JsonObject>>;
}
