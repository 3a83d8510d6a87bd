import type { Json, JsonObject } from '../../core/json.js';
import type { Plan } from '../../core/outcome.js';

/** What one field of an entity takes. */
export type Control = (
  | { type: 'choice'; options: string[] }
  | { type: 'number'; min?: number; max?: number; step?: number }
  | { type: 'text'; minLength?: number; maxLength?: number; secret?: boolean }
  | { type: 'date' | 'time' | 'datetime' }
) & {
  /** It takes any number of these. */
  list?: boolean;
};

export interface Entity {
  /** `domain/name` or `domain/sub-device/name`. It changes when the entity is renamed. */
  id: string;
  /** ESPHome's word for it, or `action` for a user-defined action. */
  domain: string;
  name: string;
  subDevice?: string;
  unit?: string;
  deviceClass?: string;
  /** The fields that can be set over the route in use. `value` is the main one. */
  accepts: Record<string, Control>;
}

/** `value` is null while there is none, and for what has no state. The other fields depend on the domain. */
export type Reading = JsonObject & { value: Json };

/** Fields that fit an entity's `accepts`. Dates and times are `YYYY-MM-DD`, `HH:MM:SS`, or both with a space. */
export type EntityCommand = Record<string, string | number | (string | number)[] | undefined>;

export interface Entities {
  /** Read from the device afresh in each run. */
  list(): Promise<Entity[]>;
  read(entity: Entity, signal: AbortSignal): Promise<Reading>;
  set(entity: Entity, command: EntityCommand, signal: AbortSignal): Promise<Plan<Reading>>;
}
