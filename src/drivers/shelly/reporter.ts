import { asArray, asObject, asString, isObject, type JsonObject } from '../../core/json.js';
import type { DeviceEvent } from '../capabilities/events.js';
import { componentsOf, type Snapshot } from './components.js';
import { goalOf, lightsIn, stateOf } from './light-state.js';
import { outputOf } from './outputs.js';
import { labelOf, measure } from './readings.js';

const TYPES: Record<string, DeviceEvent['type']> = { sensor: 'metric', binary_sensor: 'input' };
/** Gen1's letters for a button press, in Gen2's words. */
const PUSHES: Record<string, string> = { S: 'single_push', SS: 'double_push', SSS: 'triple_push', L: 'long_push' };

/** Every state of a device, as the event that would report it. */
function statesIn(snapshot: Snapshot): DeviceEvent[] {
  const outputs = componentsOf(snapshot, ['switch']).map(outputOf);
  const lights = lightsIn(snapshot).map((light) => ({ name: light.name, ...stateOf(light) }));
  const entities = measure(snapshot).filter(({ entity }) => entity.domain !== 'event');
  return [
    ...outputs.map(({ index, state }): DeviceEvent => ({ type: 'output', name: String(index), value: state })),
    ...lights.map(({ name, state, ...look }): DeviceEvent => {
      return { type: 'state', name, value: state, data: { domain: 'light', ...look } };
    }),
    ...entities.map(({ entity: { domain, name, unit, deviceClass }, reading: { value, ...details } }): DeviceEvent => {
      const type = (typeof value === 'string' && domain === 'sensor' ? undefined : TYPES[domain]) ?? 'state';
      return {
        type,
        name,
        value,
        ...(unit && { unit }),
        data: { domain, ...(deviceClass && { deviceClass }), ...details },
      };
    }),
  ];
}

/** A notification leaves out unchanged keys at any depth, such as the `total` of `aenergy`. */
function overlay(known: JsonObject, changes: JsonObject): JsonObject {
  const changed = Object.entries(changes).map(([name, value]) => [
    name,
    isObject(value) ? overlay(asObject(known[name]), value) : value,
  ]);
  return { ...known, ...Object.fromEntries(changed) };
}

/** Keeps a device's status from what it sends, and emits each state that is new. */
export class Reporter {
  readonly #emit: (event: DeviceEvent) => void;
  readonly #snapshot: Snapshot;
  readonly #last = new Map<string, string>();

  constructor(config: JsonObject, emit: (event: DeviceEvent) => void) {
    this.#snapshot = { status: {}, config };
    this.#emit = emit;
  }

  /** Takes the whole status of some components. */
  replace(status: JsonObject): void {
    for (const { key, status: now } of componentsOf({ status, config: {} }, ['input'])) {
      // Gen1 has no events. It counts the presses, and from 0 again after a restart.
      const { event_cnt: count } = asObject(this.#snapshot.status[key]);
      const event = asString(now.event);
      if (event && count !== undefined && count !== now.event_cnt)
        this.#press(key, Object.hasOwn(PUSHES, event) ? PUSHES[event] : event);
    }
    this.#snapshot.status = { ...this.#snapshot.status, ...status };
    for (const event of statesIn(this.#snapshot)) {
      const [id, text] = [`${event.type} ${event.name}`, JSON.stringify(event)];
      if (this.#last.get(id) !== text) this.#emit(event);
      this.#last.set(id, text);
    }
  }

  /** Takes a frame that the device sent unasked. `NotifyStatus` has only the keys that changed. */
  notify({ method, params }: JsonObject): void {
    const parts = asObject(params);
    if (method === 'NotifyFullStatus') this.replace(parts);
    if (method === 'NotifyStatus') {
      const changed = Object.entries(parts).flatMap(([key, part]) =>
        isObject(part) ? [[key, overlay(goalOf(asObject(this.#snapshot.status[key])), part)]] : [],
      );
      this.replace(Object.fromEntries(changed));
    }
    if (method !== 'NotifyEvent') return;
    for (const { component, event } of asArray(parts.events).map(asObject)) {
      if (/push$|^btn_/.test(asString(event) ?? '')) this.#press(asString(component) ?? '', asString(event));
    }
  }

  #press(key: string, event = ''): void {
    const [component] = componentsOf({ status: { [key]: {} }, config: this.#snapshot.config });
    const name = (component && labelOf(component, this.#snapshot)) ?? key;
    this.#emit({ type: 'input', name, value: event, data: { domain: 'event' } });
  }
}
