import { Presence } from './presence.js';

export const DEFAULT_ABSENCE_MS = 60_000;
/** For each of the two tables, so that a capture full of throwaway addresses takes constant memory. */
const CAPACITY = 10_000;

export interface Crossing {
  type: 'arrive' | 'depart';
  mac: string;
  /** In milliseconds since the epoch. */
  at: number;
  rssi: number;
}

/** The arrivals and departures of every device that one receiver hears. */
export class Tracker {
  readonly #threshold: number;
  readonly #absenceMs: number;
  readonly #present = new Map<string, Presence>();
  #absent = new Map<string, Presence>();
  /** Nobody can depart before this. */
  #firstDeadline = Number.POSITIVE_INFINITY;

  constructor(threshold: number, absenceMs = DEFAULT_ABSENCE_MS) {
    this.#threshold = threshold;
    this.#absenceMs = absenceMs;
  }

  /** Adds a reading, and returns the arrival that it causes. Call {@link expire} for the same time first. */
  hear(at: number, mac: string, rssi: number): Crossing | undefined {
    const presence = this.#present.get(mac) ?? this.#absent.get(mac) ?? this.#admit(mac, new Presence());
    const hasRoom = presence.isPresent || this.#present.size < CAPACITY;
    if (!hasRoom || !presence.hear(at, rssi, this.#threshold)) return undefined;
    this.#absent.delete(mac);
    this.#present.set(mac, presence);
    this.#firstDeadline = Math.min(this.#firstDeadline, at + this.#absenceMs);
    return { type: 'arrive', mac, at, rssi };
  }

  /** The departures up to `at`, each with the time at which it fell due. */
  expire(at: number): Crossing[] {
    const departures: Crossing[] = [];
    if (at <= this.#firstDeadline) return departures;
    this.#firstDeadline = Number.POSITIVE_INFINITY;
    for (const [mac, presence] of this.#present) {
      const deadline = presence.insideAt + this.#absenceMs;
      if (presence.expire(at, this.#absenceMs)) {
        this.#present.delete(mac);
        this.#admit(mac, presence);
        departures.push({ type: 'depart', mac, at: deadline, rssi: presence.signal.rssi });
      } else this.#firstDeadline = Math.min(this.#firstDeadline, deadline);
    }
    return departures.sort((one, other) => one.at - other.at);
  }

  /** Every device that is remembered, by MAC. */
  entries(): [string, Presence][] {
    return [...this.#present, ...this.#absent];
  }

  /** A full table forgets the half that has been silent longest. */
  #admit(mac: string, presence: Presence): Presence {
    if (this.#absent.size >= CAPACITY) {
      const latestFirst = [...this.#absent].sort(([, one], [, other]) => other.signal.heardAt - one.signal.heardAt);
      this.#absent = new Map(latestFirst.slice(0, CAPACITY / 2));
    }
    this.#absent.set(mac, presence);
    return presence;
  }
}
