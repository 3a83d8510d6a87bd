import { isNotice } from '../../core/events.js';
import { ZONES } from '../../core/proximity/signal.js';
import { Tracker } from '../../core/proximity/tracker.js';
import type { Movement } from '../../drivers/capabilities/proximity.js';
import type { Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';
import { Directory, type Known } from './directory.js';
import { isReading, noticeLine, type Observation, type Source, toLine } from './heard.js';
import { observeAll } from './sources.js';

const MOST_REMEMBERED = 10_000;

export interface PresenceEvent extends Known {
  type: Movement['type'];
  rssi: number | null;
  ip: string | null;
}

export interface WatchOptions extends Source {
  /** With either of these, espctl judges from the signal itself, where a sensor reports it. */
  threshold?: number;
  absenceMs?: number;
}

type Timed = Movement & { at: number; device?: string };

/** Arrivals and departures, each with the device's label and vendor. */
export async function* watchProximity(session: Session, options: WatchOptions): AsyncGenerator<Line<PresenceEvent>> {
  const directory = new Directory(session);
  const debouncer = new Debouncer(options);
  const describe = ({ type, at, device, mac, rssi, ip }: Timed): Line<PresenceEvent> =>
    toLine<PresenceEvent>({ type, ...directory.describe(mac), rssi: rssi ?? null, ip: ip ?? null }, at, device);
  const signals = options.threshold !== undefined || options.absenceMs !== undefined;
  for await (const batch of await observeAll(session, options, signals)) {
    for (const event of batch) {
      for (const movement of debouncer.add(event)) yield describe(movement);
      if (isNotice(event)) yield noticeLine(event);
    }
  }
  yield* debouncer.release(Number.POSITIVE_INFINITY).map(describe);
}

/** Debounces readings, and the reports of sensors that may flap, into arrivals and departures. */
class Debouncer {
  readonly #options: WatchOptions;
  readonly #trackers = new Map<string | undefined, Tracker>();
  /** The last report, and the departures that wait to be undone by an arrival: both by sensor and MAC. */
  readonly #reported = new Map<string, Movement['type']>();
  readonly #held = new Map<string, { departure: Timed; until: number }>();

  constructor(options: WatchOptions) {
    this.#options = options;
  }

  add(event: Observation): Timed[] {
    const { at, device } = event;
    const movements = this.release(at);
    // What a sensor missed while it was offline is unknown, so its next report counts whatever the last one was.
    if (event.type === 'gap') this.#reported.clear();
    if (isNotice(event)) return movements;
    const tracker = this.#trackerOf(device);
    for (const departure of tracker.expire(at)) movements.push({ ...departure, device });
    if (isReading(event) && event.role !== 'access-point') {
      const arrival = tracker.hear(at, event.mac, event.rssi);
      if (arrival) movements.push({ ...arrival, device });
    } else if ((event.type === 'arrive' || event.type === 'depart') && this.#passes(event)) movements.push(event);
    return movements;
  }

  /** The held departures that are due. */
  release(at: number): Timed[] {
    const due: Timed[] = [];
    for (const [key, { departure, until }] of this.#held) {
      if (until > at) continue;
      this.#held.delete(key);
      due.push(departure);
    }
    return due;
  }

  #passes(movement: Timed & { settleMs?: number }): boolean {
    if (movement.settleMs === undefined) return true;
    const key = `${movement.device} ${movement.mac}`;
    if (this.#reported.get(key) === movement.type) return false;
    if (this.#reported.size >= MOST_REMEMBERED) this.#reported.clear();
    this.#reported.set(key, movement.type);
    if (movement.type === 'arrive') return !this.#held.delete(key);
    this.#held.set(key, { departure: movement, until: movement.at + (this.#options.absenceMs ?? movement.settleMs) });
    return false;
  }

  #trackerOf(device: string | undefined): Tracker {
    const { threshold = ZONES.personal, absenceMs } = this.#options;
    const tracker = this.#trackers.get(device) ?? new Tracker(threshold, absenceMs);
    this.#trackers.set(device, tracker);
    return tracker;
  }
}
