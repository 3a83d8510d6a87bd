// firmware/components/proximity/presence.cpp is the twin of this file, and a test holds the two to the same results.

const SMOOTHING_MS = 1000;
const MAX_SMOOTHING_STEP = 0.5;
const MAX_SMOOTHED_READINGS = 50;

/** In dB × ms. */
const ARRIVAL_EVIDENCE = 6000;
const HYSTERESIS_DB = 4;
const MIN_WEIGHT_MS = 20;
const MAX_WEIGHT_MS = 250;

/** An idle phone sends a frame now and then, so a reading after silence counts for more. */
const SILENCE_MS = 2000;
const WEIGHT_AFTER_SILENCE_MS = 600;

/** An exponential average over time rather than over frames, so that a burst does not drown what came before it. */
export class SmoothedSignal {
  value = 0;
  /** The latest raw reading. */
  rssi = 0;
  heardAt = Number.NEGATIVE_INFINITY;
  #readings = 0;

  add(at: number, rssi: number): void {
    this.#readings = Math.min(this.#readings + 1, MAX_SMOOTHED_READINGS);
    const byTime = Math.min(MAX_SMOOTHING_STEP, 1 - Math.exp((this.heardAt - at) / SMOOTHING_MS));
    this.value += (rssi - this.value) * Math.max(byTime, 1 / this.#readings);
    this.rssi = rssi;
    this.heardAt = at;
  }
}

/**
 * Decides from one device's readings whether it is within a zone.
 *
 * It arrives once its readings, each weighted by the time that it stands for, add up to enough signal above the
 * threshold (a CUSUM test): at once when it is well inside, slowly at the edge, and not on a single spike. It stays
 * while its smoothed signal is no more than a margin below the threshold.
 */
export class Presence {
  readonly signal = new SmoothedSignal();
  isPresent = false;
  /** When it was last heard within the zone. */
  insideAt = 0;
  #evidence = 0;

  /** Adds a reading, and returns whether the device has just arrived. */
  hear(at: number, rssi: number, threshold: number): boolean {
    const weight = weightOf(at - this.signal.heardAt);
    this.signal.add(at, rssi);
    if (this.isPresent) {
      if (this.signal.value > threshold - HYSTERESIS_DB) this.insideAt = at;
      return false;
    }
    this.#evidence = Math.max(0, this.#evidence + (rssi - threshold) * weight);
    if (this.#evidence < ARRIVAL_EVIDENCE) return false;
    this.#evidence = 0;
    this.insideAt = at;
    this.isPresent = true;
    return true;
  }

  /** Returns whether the device has just departed: it was not heard within the zone for `absenceMs`. */
  expire(at: number, absenceMs: number): boolean {
    if (!this.isPresent || at - this.insideAt <= absenceMs) return false;
    this.isPresent = false;
    return true;
  }
}

function weightOf(gapMs: number): number {
  return gapMs >= SILENCE_MS ? WEIGHT_AFTER_SILENCE_MS : Math.min(MAX_WEIGHT_MS, Math.max(MIN_WEIGHT_MS, gapMs));
}
