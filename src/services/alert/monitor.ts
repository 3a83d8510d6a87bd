import { formatDuration } from '../../core/duration.js';
import { messageOf } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { isSilence, type Sleep, sleepOf } from '../../runtime/last-seen.js';
import type { Session } from '../../runtime/session.js';
import type { EntityReader } from '../entity/readers.js';
import type { LiveDevice, LiveOptions } from '../live/live.js';
import type { AlertBook } from './book.js';
import { ALARM_RULES, type Rule, type Sample } from './rules.js';

export interface MonitorOptions {
  /** With none, it looks for alarms and faults. */
  conditions: readonly Rule[];
  holdMs: number;
  offlineMs: number;
  once: boolean;
}

/** What the rules make of one device's entities. */
export interface Coverage {
  /** By entity id. */
  watched: Map<string, { subject: string; rules: Rule[] }>;
  /** The rules that name no entity of the device, and so go by its events. */
  unmatched: Rule[];
  names: string[];
}

/** Without these, an alarm would go unseen. */
const VITAL_SOURCES = ['smoke', 'entities'] as const;

export const idOf = ({ record, name }: LiveDevice): string => record?.id || name;

/** Applies the rules to what the follower reports, and writes the outcome in the book. */
export class Monitor {
  readonly rules: readonly Rule[];
  readonly #session: Session;
  readonly #book: AlertBook;
  readonly #options: MonitorOptions;
  readonly #coverage = new WeakMap<LiveDevice, Coverage>();
  readonly #warned = new WeakMap<LiveDevice, Set<string>>();
  readonly #misconfigured = new Set<string>();

  constructor(session: Session, book: AlertBook, options: MonitorOptions) {
    this.#session = session;
    this.#book = book;
    this.#options = options;
    this.rules = options.conditions.length > 0 ? options.conditions : ALARM_RULES;
  }

  get liveOptions(): LiveOptions {
    const { conditions, once } = this.#options;
    return {
      once,
      probes: true,
      alarmsOnly: conditions.length === 0,
      preferred: conditions.some(({ condition }) => condition?.type === 'output') ? ['outputs'] : [],
      choose: (device, readers) => this.#choose(device, readers),
      onValue: (device, state) => {
        const { subject = '', rules = [] } = this.coverageOf(device)?.watched.get(state.id) ?? {};
        for (const rule of rules) this.#judge(device, rule, subject, { ...state, name: fullNameOf(state) });
      },
      onSilent: (device, reader) => this.#onSilent(device, reader),
      onEvent: (device, event) => this.#onEvent(device, event),
      onStatus: (device) => this.#onStatus(device),
      onRemoved: (device) => this.forget(idOf(device)),
    };
  }

  /** Undefined until the device has listed its entities. */
  coverageOf(device: LiveDevice): Coverage | undefined {
    return this.#coverage.get(device);
  }

  forget(deviceId: string): void {
    for (const { message } of this.#book.forget(deviceId)) {
      this.#session.ui.warn(`An alert is dropped unresolved, because its device is no longer selected: ${message}`);
    }
  }

  /** Why a battery device is silent. Undefined for one that answers, or that is offline like any other. */
  sleepOf({ name, record, status, error }: LiveDevice): Sleep | undefined {
    if (!record || !(status === 'asleep' || (error && isSilence(error)))) return undefined;
    try {
      return sleepOf(this.#session, record);
    } catch (fault) {
      if (!this.#misconfigured.has(name)) this.#session.ui.warn(messageOf(fault));
      this.#misconfigured.add(name);
      return undefined;
    }
  }

  #choose(device: LiveDevice, readers: EntityReader[]): EntityReader[] {
    const names = readers.map(({ entity }) => fullNameOf(entity));
    const coverage: Coverage = { watched: new Map(), unmatched: [], names };
    for (const rule of this.rules) {
      const picked = rule.pick(readers);
      if (picked.length === 0) coverage.unmatched.push(rule);
      for (const { entity } of picked) {
        // An event has only a name, and must lead to the same alert as a reading.
        const name = fullNameOf(entity);
        const subject = names.indexOf(name) === names.lastIndexOf(name) ? name : entity.id;
        coverage.watched.set(entity.id, { subject, rules: [...(coverage.watched.get(entity.id)?.rules ?? []), rule] });
      }
    }
    this.#coverage.set(device, coverage);
    return readers.filter(({ entity }) => coverage.watched.has(entity.id));
  }

  #onEvent(device: LiveDevice, event: DeviceEvent): void {
    for (const rule of this.coverageOf(device)?.unmatched ?? []) {
      // Input 3 and output 3 are two things.
      const name = /^\d+$/.test(event.name) ? `${event.type} ${event.name}` : event.name;
      if (rule.condition?.concerns(event)) this.#judge(device, rule, name, { ...event, name });
    }
  }

  #judge(device: LiveDevice, rule: Rule, subject: string, sample: Sample): void {
    const holds = rule.judge(sample.value);
    const text = (): string => rule.describe(sample, holds === true);
    this.#observe(device, { rule: rule.name, subject, holds, delayMs: this.#options.holdMs }, sample, text);
  }

  #onSilent(device: LiveDevice, { entity }: EntityReader): void {
    const { subject = '', rules = [] } = this.coverageOf(device)?.watched.get(entity.id) ?? {};
    for (const rule of rules) {
      if (!rule.judge('on') || !this.#book.doubt(idOf(device), rule.name, subject)) continue;
      this.#session.ui.warn(
        `${device.name}: "${entity.name}" no longer reports an alarm, but this firmware cannot confirm that it has ended. The alert stays open, and a new alarm will fire again.`,
      );
    }
  }

  #onStatus(device: LiveDevice): void {
    this.#checkPresence(device);
    if (device.status !== 'online') return;
    this.#checkSources(device);
    if (this.#options.conditions.length === 0) this.#checkFaults(device);
  }

  #checkPresence(device: LiveDevice): void {
    const sleep = this.sleepOf(device);
    const holds = sleep ? sleep.state === 'overdue' : device.status !== 'online';
    const { offlineMs } = this.#options;
    const cause = device.error?.message ?? 'It is in deep sleep.';
    const before = this.#book.stateOf(idOf(device), 'offline', 'status');
    const value = sleep?.state ?? (holds ? 'offline' : 'online');
    const text = (): string => {
      if (sleep) return `${holds ? 'overdue' : 'no longer offline'}. ${sleep.text}`;
      return holds ? `offline. ${cause}` : 'back online';
    };
    const observation = { rule: 'offline', subject: 'status', holds, delayMs: sleep ? 0 : offlineMs };
    this.#observe(device, observation, { name: 'status', value }, text);
    if (holds && !before && !sleep)
      this.#session.ui.warn(`${device.name}: lost, which fires after ${formatDuration(offlineMs)}. ${cause}`);
    if (!holds && before === 'pending') this.#session.ui.warn(`${device.name}: back.`);
  }

  /** A device that answers, but whose sensors cannot be read, is as good as offline. */
  #checkSources(device: LiveDevice): void {
    const { failures } = device;
    for (const source of VITAL_SOURCES) {
      const error = failures.get(source);
      const name = source === 'smoke' ? 'inputs' : source;
      const text = (): string =>
        error ? `its ${name} cannot be read. ${error.message}` : `its ${name} can be read again`;
      const isNew = !this.#book.stateOf(idOf(device), 'unreadable', name);
      if (error && isNew) this.#session.ui.warn(`${device.name}: ${text()} ${error.hint ?? ''}`.trim());
      const observation = { rule: 'unreadable', subject: name, holds: !!error, delayMs: this.#options.offlineMs };
      this.#observe(device, observation, { name, value: error?.code ?? null }, text);
    }
    const others = [...failures].filter(([source]) => !VITAL_SOURCES.some((vital) => vital === source));
    for (const [source, { message }] of others) {
      if (this.#warned.get(device)?.has(source)) continue;
      const effect = source === 'events' ? 'It is polled, since its events cannot be followed' : `"${source}" failed`;
      this.#session.ui.warn(`${device.name}: ${effect}. ${message}`);
    }
    this.#warned.set(device, new Set(others.map(([source]) => source)));
  }

  #checkFaults(device: LiveDevice): void {
    const { faults = [], hiddenFaults = [] } = device.health ?? {};
    const open = this.#book.open(idOf(device)).filter(({ alert }) => alert.rule === 'fault');
    for (const name of new Set([...faults, ...open.map(({ subject }) => subject)])) {
      const holds = faults.includes(name);
      if (!holds && hiddenFaults.some((start) => name.startsWith(start))) continue;
      const observation = { rule: 'fault', subject: name, holds, delayMs: this.#options.holdMs };
      const value: Json = holds ? 'on' : 'off';
      this.#observe(device, observation, { name, value }, () => `fault${holds ? '' : ' cleared'}. ${name}`);
    }
  }

  #observe(
    device: LiveDevice,
    observation: { rule: string; subject: string; holds: boolean | undefined; delayMs: number },
    { name, value, unit }: Sample,
    text: () => string,
  ): void {
    this.#book.observe({
      ...observation,
      deviceId: idOf(device),
      describe: () => ({
        device: device.name,
        rule: observation.rule,
        name,
        value,
        ...(unit && { unit }),
        message: `${device.name}: ${text()}`,
      }),
    });
  }
}
