import type { Json, JsonObject } from './json.js';

/** A member's name, a position in a list, or the fields that select an entry of a list. */
export type KeyStep = string | number | JsonObject;
/** A parsed key, such as `inputs[index=3].type`. Unlike a path, it stays valid when a list is reordered. */
export type Key = readonly KeyStep[];

/** One difference between two sets of settings. A new value has no `from`, and a removed one has no `to`. */
export interface Change {
  key: Key;
  from?: Json;
  to?: Json;
}
