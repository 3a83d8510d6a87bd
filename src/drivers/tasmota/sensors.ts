import { asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { Entity, Reading } from '../capabilities/entities.js';
import type { StateWords } from './facts.js';
import { type Shutter, switchState } from './layout.js';

export interface Sensed {
  entity: Entity;
  reading: Reading;
}

type Quantity = Pick<Entity, 'unit' | 'deviceClass'>;

/** Tasmota sends no units: they follow from the key. */
const QUANTITIES: [key: RegExp, unit: string | undefined, deviceClass?: string][] = [
  [/^(Humidity|Feuchtigkeit)$/, '%', 'humidity'],
  [/^Moisture$/, '%', 'moisture'],
  [/^Battery$/, '%', 'battery'],
  [/^Illuminance$/, 'lx', 'illuminance'],
  [/^(CarbonDioxide|eCO2)$/, 'ppm', 'carbon_dioxide'],
  [/^TVOC$/, 'ppb'],
  [/^PM(1|2\.5|10)$/, 'µg/m³'],
  [/^Voltage$/, 'V', 'voltage'],
  [/^Current$/, 'A', 'current'],
  [/^Frequency$/, 'Hz', 'frequency'],
];
/** Under another chip, such as a smart meter's script, these keys may have any unit. */
const ENERGY_QUANTITIES: typeof QUANTITIES = [
  [/^(Total|Today|Yesterday|(Ex|Im)portActive|TodaySum(Ex|Im)port|(Total|Export)Tariff)$/, 'kWh', 'energy'],
  [/^Period$/, 'Wh', 'energy'],
  [/^Power$/, 'W', 'power'],
  [/^ApparentPower$/, 'VA', 'apparent_power'],
  [/^ReactivePower$/, 'var', 'reactive_power'],
  [/^Factor$/, undefined, 'power_factor'],
];

function quantityOf(key: string, chip: string | undefined, { TempUnit, PressureUnit }: JsonObject): Quantity {
  if (/^(Temperature?|DewPoint)\d*$/.test(key)) {
    return { unit: TempUnit === 'F' ? '°F' : '°C', deviceClass: 'temperature' };
  }
  if (/^(Sea)?Pressure$/.test(key)) return { unit: asString(PressureUnit) ?? 'hPa', deviceClass: 'pressure' };
  const known = chip === 'ENERGY' ? [...ENERGY_QUANTITIES, ...QUANTITIES] : QUANTITIES;
  const [, unit, deviceClass] = known.find(([pattern]) => pattern.test(key)) ?? [];
  return { ...(unit && { unit }), ...(deviceClass && { deviceClass }) };
}

function entityOf(domain: string, name: string, more: Partial<Entity> = {}): Entity {
  return { id: [domain, more.subDevice ?? [], name].flat().join('/'), domain, name, accepts: {}, ...more };
}

/** A quantity is a number, or a list with a number for each channel. Null is a sensor that has no value now. */
function numbersIn(value: Json | undefined, key: string, path: string[], message: JsonObject): Sensed[] {
  if (isObject(value)) {
    return Object.entries(value).flatMap(([inner, part]) => numbersIn(part, inner, [...path, key], message));
  }
  const [chip] = path;
  const more: Partial<Entity> = {
    ...(chip && { subDevice: path.join(' ') }),
    ...quantityOf(key, chip, message),
    ...(chip === 'ESP32' && { category: 'diagnostic' }),
  };
  const channels = Array.isArray(value)
    ? value.map((one, at) => [`${key} ${at + 1}`, one] as const)
    : [[key, value] as const];
  return channels.flatMap(([name, one]) =>
    typeof one === 'number' || one === null
      ? [{ entity: entityOf('sensor', name, more), reading: { value: one } }]
      : [],
  );
}

/** The position is reckoned from the running time, and 100 is open. */
function coverOf(name: string, report: JsonObject, shutter: Shutter | undefined): Sensed {
  const [reported, direction = 0] = [asNumber(report.Position), asNumber(report.Direction)];
  const position = reported !== undefined && shutter?.isInverted ? 100 - reported : reported;
  const atRest = position === undefined ? null : position === 0 ? 'closed' : 'open';
  const accepts: Entity['accepts'] = {
    value: { type: 'choice', options: ['open', 'close', 'stop', 'toggle'] },
    position: { type: 'number', min: 0, max: 100, step: 1 },
  };
  return {
    entity: entityOf('cover', name, { deviceClass: 'shutter', accepts }),
    reading: { value: direction === 0 ? atRest : direction > 0 ? 'opening' : 'closing', position },
  };
}

/** The sensors, switches and shutters in `StatusSNS` or a `SENSOR` message. */
export function sensedIn(source: Json | undefined, shutters: Shutter[], words: StateWords): Sensed[] {
  const message = asObject(source);
  return Object.entries(message).flatMap(([key, value]) => {
    if (/^Shutter\d+$/.test(key)) {
      const shutter = shutters.find(({ index }) => key === `Shutter${index}`);
      return isObject(value) ? [coverOf(key, value, shutter)] : [];
    }
    // `SwitchText` gives a switch any name.
    const state = switchState(value, words);
    if (state) return [{ entity: entityOf('binary_sensor', key), reading: { value: state } }];
    return key === 'Time' ? [] : numbersIn(value, key, [], message);
  });
}
