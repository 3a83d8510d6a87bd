import type { Json, JsonObject } from '../../core/json.js';
import type { Effect, Report } from '../../core/outcome.js';
import type { DeviceEvent } from './events.js';

/** The values that one field of an entity accepts. */
export type Control = (
  | { type: 'choice'; options: string[] }
  | { type: 'number'; min?: number; max?: number; step?: number }
  | { type: 'text'; minLength?: number; maxLength?: number; secret?: boolean }
  | { type: 'date' | 'time' | 'datetime' }
) & {
  /** The field accepts a list of these. */
  list?: boolean;
};

export interface Entity {
  /** `domain/name` or `domain/sub-device/name`. It changes when the entity is renamed. */
  id: string;
  /** Home Assistant's domain, or `action` for a user-defined action. */
  domain: string;
  name: string;
  subDevice?: string;
  unit?: string;
  deviceClass?: string;
  category?: 'config' | 'diagnostic';
  /** The fields that can be set over the route in use. `value` is the main one. */
  accepts: Record<string, Control>;
}

/** `value` is null while there is none, and for what has no state. The other fields depend on the domain. */
export type Reading = JsonObject & { value: Json };

/** Fields that fit an entity's `accepts`. Dates and times are `YYYY-MM-DD`, `HH:MM:SS`, or both with a space. */
export type EntityCommand = Record<string, string | number | (string | number)[] | undefined>;

/** A command that a driver has encoded, with what only the driver knows about it. */
export interface EntityWrite {
  sends: string[];
  /** Effects that the domain does not imply, such as those of a factory-reset button. */
  effects?: Effect[];
  /** Whether the reported state is reliable enough to skip a command that it already satisfies. */
  isStateTrusted: boolean;
  /** The device gets no feedback from the hardware, and reports the last command instead. */
  isAssumed?: boolean;
  /** Sends the command and waits for a fresh reading that `isDone` accepts. Without `isDone`, no state can confirm it. */
  perform(isDone: ((reading: Reading) => boolean) | undefined, signal: AbortSignal): Promise<Report<Reading>>;
}

export interface Entities {
  /** Read from the device afresh in each run. */
  list(): Promise<Entity[]>;
  /** A secret value is masked. */
  read(entity: Entity, signal: AbortSignal): Promise<Reading>;
  /** Only where the `events` capability leaves these entities out. It works like `Events.listen`. */
  listen?(emit: (event: DeviceEvent) => void, signal: AbortSignal): Promise<void>;
  /** Whether an entity can change without any event, and so briefly that it has to be polled. */
  needsPolling?(entity: Entity): boolean;
  /** `command` fits `accepts` and is never `toggle`. The service applies the domain's rules, such as `--yes` to unlock. */
  prepare(entity: Entity, command: EntityCommand, before: Reading): EntityWrite;
}

const STATELESS = ['action', 'button', 'camera', 'event', 'infrared', 'radio_frequency'];

export const hasState = ({ domain }: Entity): boolean => !STATELESS.includes(domain);

/** `Pump`, or `Upstairs/Heater` on a sub-device. */
export const fullNameOf = ({ name, subDevice }: Entity): string => (subDevice ? `${subDevice}/${name}` : name);

export function stepOf({ accepts }: Entity, field: string): number {
  const control = accepts[field];
  return (control?.type === 'number' && control.step) || 1;
}
