import { asNumber, asObject, asString, type Json } from '../../core/json.js';
import type { Entity, Reading } from '../capabilities/entities.js';
import { type Component, componentsOf, errorsOf, LIGHT_TYPES, type Snapshot } from './components.js';
import { lightsIn } from './light-state.js';

/** An entity, with its present reading and the component that it is part of. */
export interface Measured {
  entity: Entity;
  reading: Reading;
  component: Component;
}

type Kind = Pick<Entity, 'unit' | 'deviceClass' | 'category'> & { domain?: string };
type Part = [name: string, kind: Kind, reading: Reading];

const POWER = { unit: 'W', deviceClass: 'power' };
/** The device counts watt-hours. */
const ENERGY = { unit: 'kWh', deviceClass: 'energy' };
const VOLTAGE = { unit: 'V', deviceClass: 'voltage' };
const CURRENT = { unit: 'A', deviceClass: 'current' };
const FREQUENCY = { unit: 'Hz', deviceClass: 'frequency' };
const TEMPERATURE = { unit: '°C', deviceClass: 'temperature' };
const HUMIDITY = { unit: '%', deviceClass: 'humidity' };
const ILLUMINANCE = { unit: 'lx', deviceClass: 'illuminance' };
const BATTERY = { unit: '%', deviceClass: 'battery' };
const flag = (deviceClass?: string): Kind => ({ domain: 'binary_sensor', deviceClass });

/** The components that are one value: the usual name, and the field that holds it. */
const SENSORS: Record<string, [title: string, field: string, kind: Kind]> = {
  temperature: ['Temperature', 'tC', TEMPERATURE],
  humidity: ['Humidity', 'rh', HUMIDITY],
  illuminance: ['Illuminance', 'lux', ILLUMINANCE],
  voltmeter: ['Voltage', 'voltage', VOLTAGE],
  devicepower: ['Battery', 'battery.percent', BATTERY],
  smoke: ['Smoke', 'alarm', flag('smoke')],
  flood: ['Flood', 'alarm', flag('moisture')],
  contact: ['Contact', 'open', flag('opening')],
  motion: ['Motion', 'motion', flag('motion')],
  boolean: ['Boolean', 'value', flag()],
  number: ['Number', 'value', {}],
  text: ['Text', 'value', {}],
  enum: ['Enum', 'value', {}],
};

/** Bluetooth sensors, by their BTHome object id. */
const BTHOME: Record<number, [title: string, kind: Kind]> = {
  1: ['Battery', BATTERY],
  2: ['Temperature', TEMPERATURE],
  3: ['Humidity', HUMIDITY],
  5: ['Illuminance', ILLUMINANCE],
  26: ['Door', flag('door')],
  32: ['Flood', flag('moisture')],
  33: ['Motion', flag('motion')],
  41: ['Smoke', flag('smoke')],
  45: ['Window', flag('window')],
  46: ['Humidity', HUMIDITY],
  63: ['Rotation', { unit: '°' }],
  69: ['Temperature', TEMPERATURE],
};

/** What outputs, lights, covers and meters measure, wherever the status has the field. */
const MEASUREMENTS: [field: string, suffix: string, kind: Kind][] = [
  ['apower', 'power', POWER],
  ['act_power', 'power', POWER],
  ['total_act_power', 'power', POWER],
  ['voltage', 'voltage', VOLTAGE],
  ['current', 'current', CURRENT],
  ['total_current', 'current', CURRENT],
  ['freq', 'frequency', FREQUENCY],
  ['aenergy.total', 'energy', ENERGY],
  ['total_act', 'energy', ENERGY],
  ['total_act_energy', 'energy', ENERGY],
  ['ret_aenergy.total', 'returned energy', ENERGY],
  ['total_act_ret', 'returned energy', ENERGY],
  ['total_act_ret_energy', 'returned energy', ENERGY],
  ['temperature.tC', 'temperature', { ...TEMPERATURE, category: 'diagnostic' }],
  ['counts.total', 'count', {}],
  ['percent', 'level', { unit: '%' }],
  ...['a', 'b', 'c'].flatMap((phase): [string, string, Kind][] => {
    const label = `phase ${phase.toUpperCase()}`;
    return [
      [`${phase}_act_power`, `${label} power`, POWER],
      [`${phase}_voltage`, `${label} voltage`, VOLTAGE],
      [`${phase}_current`, `${label} current`, CURRENT],
      [`${phase}_total_act_energy`, `${label} energy`, ENERGY],
      [`${phase}_total_act_ret_energy`, `${label} returned energy`, ENERGY],
    ];
  }),
];
const TITLES: Record<string, string> = {
  switch: 'Output',
  cover: 'Cover',
  input: 'Input',
  ...Object.fromEntries(['pm1', 'em', 'em1', 'emdata', 'em1data'].map((type) => [type, 'Meter'])),
};

const fieldOf = ({ status }: Component, path: string): Json | undefined =>
  path.split('.').reduce<Json | undefined>((value, step) => asObject(value)[step], status);

function readingOf(value: Json | undefined, kind: Kind): Reading {
  if (kind.domain === 'binary_sensor')
    return { value: value === true || value === 1 ? 'on' : value === false || value === 0 ? 'off' : null };
  if (typeof value !== 'number') return { value: kind.unit ? null : (asString(value) ?? null) };
  return { value: kind === ENERGY ? Math.round(value * 1000) / 1e6 : value };
}

function coverReading({ status }: Component): Reading {
  const position = status.pos_control === true ? asNumber(status.current_pos) : undefined;
  const state = asString(status.state) ?? '';
  const atRest = position === undefined ? null : position > 0 ? 'open' : 'closed';
  return {
    value: ['open', 'closed', 'opening', 'closing'].includes(state) ? state : atRest,
    ...(position !== undefined && { position }),
  };
}

/** What a component is called: its own name, or its type and its number from 1. A meter's totals go by the meter's name. */
export function labelOf(component: Component, snapshot: Snapshot): string | undefined {
  const { key, type, id, name } = component;
  if (LIGHT_TYPES.includes(type)) return lightsIn(snapshot).find((light) => light.key === key)?.name;
  if (!Object.hasOwn(TITLES, type)) return name;
  return (
    name ?? (asString(asObject(snapshot.config[key.replace('data:', ':')]).name)?.trim() || `${TITLES[type]} ${id + 1}`)
  );
}

function partsOf(component: Component, snapshot: Snapshot): Part[] {
  const { type, id, name, status, config } = component;
  const sensor = Object.hasOwn(SENSORS, type) ? SENSORS[type] : undefined;
  if (sensor) {
    const [title, field, kind] = sensor;
    return [[name ?? (id === 0 ? title : `${title} ${id}`), kind, readingOf(fieldOf(component, field), kind)]];
  }
  if (type === 'bthomesensor') {
    const [title, kind] = BTHOME[asNumber(config.obj_id) ?? 0] ?? [
      'Sensor',
      typeof status.value === 'boolean' ? flag() : {},
    ];
    return [[name ?? `${title} ${id}`, kind, readingOf(status.value, kind)]];
  }
  const label = labelOf(component, snapshot);
  if (label === undefined || !(Object.hasOwn(TITLES, type) || LIGHT_TYPES.includes(type))) return [];
  const parts: Part[] = [];
  if (type === 'cover') parts.push([label, { domain: 'cover', deviceClass: 'shutter' }, coverReading(component)]);
  // A button has no state, only events.
  if (status.state === null) parts.push([label, { domain: 'event', deviceClass: 'button' }, { value: null }]);
  else if (type === 'input' && status.state !== undefined) parts.push([label, flag(), readingOf(status.state, flag())]);
  for (const [field, suffix, kind] of MEASUREMENTS) {
    const value = fieldOf(component, field);
    if (value !== undefined) parts.push([`${label} ${suffix}`, kind, readingOf(value, kind)]);
  }
  if (status.apower !== undefined && type !== 'pm1') {
    const errors = errorsOf(component);
    const reading: Reading = errors.length > 0 ? { value: 'on', errors } : { value: 'off' };
    parts.push([`${label} fault`, { ...flag('problem'), category: 'diagnostic' }, reading]);
  }
  return parts;
}

/** Every sensor, input and cover. Outputs and lights have capabilities of their own. */
export function measure(snapshot: Snapshot): Measured[] {
  const taken = new Set<string>();
  return componentsOf(snapshot).flatMap((component) =>
    partsOf(component, snapshot).map(([label, { domain = 'sensor', unit, deviceClass, category }, reading]) => {
      const name = taken.has(label.toLowerCase()) ? `${label} (${component.key})` : label;
      taken.add(name.toLowerCase());
      const accepts: Entity['accepts'] = {};
      if (domain === 'cover') accepts.value = { type: 'choice', options: ['open', 'close', 'stop', 'toggle'] };
      if (reading.position !== undefined) accepts.position = { type: 'number', min: 0, max: 100, step: 1 };
      const details = { ...(unit && { unit }), ...(deviceClass && { deviceClass }), ...(category && { category }) };
      return { entity: { id: `${domain}/${name}`, domain, name, ...details, accepts }, reading, component };
    }),
  );
}
