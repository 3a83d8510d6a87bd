import type { Alert, AlertLine, OpenAlert } from '../../store/alerts.js';

/** What is known about one rule for one subject, such as a sensor. */
export interface Observation {
  deviceId: string;
  subject: string;
  rule: string;
  /** Undefined when it is not known, which changes nothing. */
  holds: boolean | undefined;
  /** How long the rule must hold before it fires. */
  delayMs: number;
  describe(): Alert;
}

type Entry = OpenAlert & { timer?: NodeJS.Timeout };

const keyOf = (rule: string, subject: string): string => JSON.stringify([rule, subject]);

/** The open alerts. It turns observations, however often they repeat, into one line for each change. */
export class AlertBook {
  readonly #byDevice = new Map<string, Map<string, Entry>>();
  readonly #onChange: (line: AlertLine, key: string) => void;

  /** A `remembered` alert that is pending fires only at its next observation, or at {@link fireDue}. */
  constructor(onChange: (line: AlertLine, key: string) => void, remembered: readonly OpenAlert[] = []) {
    this.#onChange = onChange;
    for (const open of remembered) this.#add({ ...open });
  }

  /** Those of one device, or else of all. */
  open(deviceId?: string): OpenAlert[] {
    const entries = deviceId === undefined ? this.#entries() : [...(this.#byDevice.get(deviceId)?.values() ?? [])];
    return entries.map(({ timer: _, ...open }) => open);
  }

  stateOf(deviceId: string, rule: string, subject: string): OpenAlert['state'] | undefined {
    return this.#find(deviceId, rule, subject)?.state;
  }

  observe({ deviceId, subject, rule, holds, delayMs, describe }: Observation): void {
    const known = this.#find(deviceId, rule, subject);
    if (holds === false && known) {
      clearTimeout(known.timer);
      this.#byDevice.get(deviceId)?.delete(keyOf(rule, subject));
      if (known.state !== 'pending') this.#announce('resolved', known, describe());
    }
    if (!holds || known?.state === 'firing') return;
    const alert = describe();
    const entry = known ?? this.#add({ deviceId, subject, alert, due: Number.POSITIVE_INFINITY, state: 'pending' });
    entry.alert = alert;
    if (entry.timer && delayMs > 0) return;
    const now = Date.now();
    // The delay is also the limit for a remembered alert, since the clock may have been set back.
    entry.due = Math.min(entry.due, now + delayMs);
    // The timer runs on through an outage: a sensor that reports a fire and then falls silent is no blip.
    if (entry.state === 'pending' && entry.due > now)
      entry.timer = setTimeout(() => this.#fire(entry), entry.due - now);
    else this.#fire(entry);
  }

  /** Notes that an alert may have ended unseen. Returns whether it was firing until now. */
  doubt(deviceId: string, rule: string, subject: string): boolean {
    const entry = this.#find(deviceId, rule, subject);
    if (entry?.state !== 'firing') return false;
    entry.state = 'doubtful';
    return true;
  }

  /** Drops the alerts of a device without resolving them, and returns those that had fired. */
  forget(deviceId: string): Alert[] {
    const entries = [...(this.#byDevice.get(deviceId)?.values() ?? [])];
    this.#byDevice.delete(deviceId);
    for (const { timer } of entries) clearTimeout(timer);
    return entries.filter(({ state }) => state !== 'pending').map(({ alert }) => alert);
  }

  /** Fires the pending alerts that are due by `time`. */
  fireDue(time: number): void {
    for (const entry of this.#entries()) if (entry.state === 'pending' && entry.due <= time) this.#fire(entry);
  }

  /** Stops the timers. */
  close(): void {
    for (const { timer } of this.#entries()) clearTimeout(timer);
  }

  #entries(): Entry[] {
    return [...this.#byDevice.values()].flatMap((entries) => [...entries.values()]);
  }

  #find(deviceId: string, rule: string, subject: string): Entry | undefined {
    return this.#byDevice.get(deviceId)?.get(keyOf(rule, subject));
  }

  #add(entry: Entry): Entry {
    const entries = this.#byDevice.get(entry.deviceId) ?? new Map<string, Entry>();
    this.#byDevice.set(entry.deviceId, entries.set(keyOf(entry.alert.rule, entry.subject), entry));
    return entry;
  }

  #fire(entry: Entry): void {
    clearTimeout(entry.timer);
    entry.timer = undefined;
    entry.state = 'firing';
    this.#announce('firing', entry, entry.alert);
  }

  #announce(type: AlertLine['type'], { deviceId, subject }: Entry, alert: Alert): void {
    this.#onChange({ type, time: new Date().toISOString(), ...alert }, deviceId + keyOf(alert.rule, subject));
  }
}
