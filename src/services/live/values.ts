import { asString, type Json } from '../../core/json.js';
import { Queue } from '../../core/queue.js';
import type { Reading } from '../../drivers/capabilities/entities.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { Alarm } from '../../drivers/capabilities/smoke.js';
import { type EntityReader, type EntityState, stateOf } from '../entity/readers.js';
import type { LiveDevice, LiveOptions } from './live-device.js';

/** `isEcho` marks an event that matters only as the value of an entity, since another route may repeat it. */
type Report = { event: DeviceEvent; isEcho?: true } | { alarm: Alarm };

/** Merges what a device reports with what is read from it, so that an older value never replaces a newer one. */
export class Values {
  readonly #device: LiveDevice;
  readonly #options: LiveOptions;
  /** What came before the entities were first listed. It outlasts a connection that fails meanwhile. */
  readonly #early = new Queue<Report>();
  /** The number of each entity's latest report since the device was last offline. */
  readonly #reported = new Map<string, number>();
  #reports = 0;
  #readers: EntityReader[] | undefined;
  #wanted = new Set<EntityReader>();

  constructor(device: LiveDevice, options: LiveOptions) {
    this.#device = device;
    this.#options = options;
  }

  /** Take this before a read begins, and pass it to {@link read}. */
  get mark(): number {
    return this.#reports;
  }

  /** Takes a new list of entities, and returns those that are to be read. */
  list(readers: EntityReader[]): EntityReader[] {
    const { states } = this.#device;
    this.#readers = readers;
    this.#wanted = new Set(this.#options.choose?.(this.#device, readers) ?? readers);
    const ids = new Set([...this.#wanted].map(({ entity }) => entity.id));
    for (const id of states.keys()) if (!ids.has(id)) states.delete(id);
    for (const report of this.#early.drain()) this.report(report);
    return [...this.#wanted];
  }

  report(report: Report): void {
    if (!this.#readers) {
      this.#early.push(report);
      return;
    }
    let isClaimed = false;
    for (const reader of this.#readers) {
      const value = 'alarm' in report ? reader.valueInAlarm?.(report.alarm) : reader.valueIn?.(report.event);
      if (value === undefined) continue;
      isClaimed = true;
      if (this.#wanted.has(reader)) this.#reportValue(reader, value);
    }
    if (!isClaimed && 'event' in report && !report.isEcho) this.#options.onEvent?.(this.#device, report.event);
  }

  /** Takes an event that describes its own entity, from a device that may not have listed it. */
  reportUnlisted(event: DeviceEvent): void {
    const { name, unit, data } = event;
    const [domain, deviceClass] = [asString(data?.domain), asString(data?.deviceClass)];
    const readers = this.#readers ?? [];
    if (domain !== undefined && !readers.some(({ valueIn }) => valueIn?.(event) !== undefined)) {
      const details = { ...(unit && { unit }), ...(deviceClass && { deviceClass }) };
      const reader: EntityReader = {
        entity: { id: `${domain}/${name}`, domain, name, ...details, accepts: {} },
        read: async () => ({ value: null }),
        valueIn: (other) => (other.name === name && other.data?.domain === domain ? other.value : undefined),
      };
      this.list([...readers, reader]);
    }
    this.report({ event });
  }

  /** `reading` is undefined when the read failed. */
  read(reader: EntityReader, reading: Reading | undefined, mark: number): void {
    const state = stateOf(reader.entity, reading ?? { value: null });
    const reportedAt = this.#reported.get(state.id);
    const known = this.#device.states.get(state.id);
    // Some firmware reports a value when it changes, but cannot be asked for it.
    const cannotBeAsked = reading?.value === null && reader.isDerived;
    if (known && reportedAt !== undefined && (reportedAt > mark || cannotBeAsked)) {
      this.#device.states.set(state.id, { ...state, value: known.value });
    } else this.#set(reader, state);
  }

  /** Call it after a probe that began at `mark`. An input that was active and has not said so again becomes unknown. */
  noteSilence(mark: number): void {
    for (const reader of this.#wanted) {
      const known = this.#device.states.get(reader.entity.id);
      if (!known || !reader.valueInAlarm || (this.#reported.get(known.id) ?? 0) > mark) continue;
      if (known.value === 'on') this.#set(reader, { ...known, value: null });
      this.#options.onSilent?.(this.#device, reader);
    }
  }

  clear(): void {
    this.#device.states.clear();
    this.#reported.clear();
  }

  #reportValue(reader: EntityReader, value: Json): void {
    const { entity } = reader;
    this.#reported.set(entity.id, ++this.#reports);
    this.#set(reader, stateOf(entity, { ...this.#device.states.get(entity.id)?.attributes, value }));
  }

  #set(reader: EntityReader, state: EntityState): void {
    this.#device.states.set(state.id, state);
    this.#options.onValue?.(this.#device, state, reader);
  }
}
