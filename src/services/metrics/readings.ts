import type { Json } from '../../core/json.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { EntityState } from '../entity/readers.js';

/** An entity's state in numbers. */
export interface NumericReading {
  /** Its name, after that of its sub-device if it has one. */
  entity: string;
  domain: string;
  unit: string | null;
  deviceClass: string | null;
  /** Null when it is unknown or is text. */
  value: number | null;
  /** Its other numbers, such as a thermostat's current temperature. */
  attributes: Record<string, number>;
}

const ON_OFF = ['off', 'on'];
const OPEN_CLOSED = ['closed', 'open'];

/** The words for 0 and 1. In any other domain "on" is text that happens to read so, such as one option of a select. */
const TWO_STATES = new Map([
  ...['binary_sensor', 'switch', 'light', 'fan', 'siren'].map((domain) => [domain, ON_OFF] as const),
  ['cover', OPEN_CLOSED],
  ['valve', OPEN_CLOSED],
  ['lock', ['unlocked', 'locked']],
]);

/** Attributes that say where a value comes from, and measure nothing. */
const NOT_MEASURED = ['index', 'port', 'ageSeconds'];

const isNumber = (value: Json | undefined): value is number => Number.isFinite(value);

function numberOf({ domain, value }: EntityState): number | null {
  if (isNumber(value) || typeof value === 'boolean') return Number(value);
  const position = TWO_STATES.get(domain)?.indexOf(String(value)) ?? -1;
  return position < 0 ? null : position;
}

/** The entities that have a number to report. */
export function numericReadings(states: Iterable<EntityState>): NumericReading[] {
  return Array.from(states, (state): NumericReading => {
    const { name, subDevice, domain, unit = null, deviceClass = null } = state;
    const attributes: Record<string, number> = {};
    for (const [key, value] of Object.entries(state.attributes)) {
      if (isNumber(value) && !NOT_MEASURED.includes(key)) attributes[key] = value;
    }
    const entity = subDevice ? `${subDevice}/${name}` : name;
    return { entity, domain, unit, deviceClass, value: numberOf(state), attributes };
  }).filter(({ value, attributes }) => value !== null || Object.keys(attributes).length > 0);
}

/** What a device reports outside its entities, such as a key of its telemetry. Its id is its name. */
export function stateInEvent({ type, name, value, unit }: DeviceEvent): EntityState | undefined {
  if (type !== 'metric' && type !== 'state') return undefined;
  const isOnOff = typeof value === 'boolean' || value === 'on' || value === 'off';
  const domain = isOnOff ? 'binary_sensor' : 'sensor';
  return {
    id: name,
    domain,
    name,
    unit,
    accepts: {},
    value: isOnOff || isNumber(value) ? value : null,
    attributes: {},
  };
}
