import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import type { Reading, UnitState } from '../capabilities/ventilation.js';
import type { Measurement, MetricValues } from '../capabilities/ventilation-metrics.js';
import { STOCK_METRIC_NAMES } from './metrics.js';

/**
 * The last value of each metric. It is stored in the device's facts, one key per metric, so that concurrent runs do
 * not overwrite each other.
 */
export class Memory {
  readonly #readings: UnitState['readings'] = {};
  #unsaved: JsonObject = {};

  constructor(facts: JsonObject) {
    for (const name of STOCK_METRIC_NAMES) this.#readings[name] = storedReading(asObject(facts[name]));
  }

  get state(): UnitState {
    return { readings: { ...this.#readings }, errors: null };
  }

  get values(): MetricValues {
    return Object.fromEntries(Object.entries(this.#readings).map(([name, reading]) => [name, reading?.value]));
  }

  /** Stores a live value, and returns the measurements that follow from it. */
  hear({ name, value }: Measurement): Measurement[] {
    const level = name === 'fan_speed' ? value : this.#readings.fan_speed?.value;
    // The bridge mistakes the unit's clock for the away indicator, so that is derived from the level if it is known.
    const away: Measurement = { name: 'away_indicator', value: level === 0 };
    let accepted: Measurement[] = [{ name, value }];
    if (name === 'fan_speed') accepted.push(away);
    else if (name === 'away_indicator' && level !== undefined) accepted = [];
    for (const { name, value } of accepted) {
      const reading = { value, heardAt: Date.now() };
      this.#readings[name] = reading;
      this.#unsaved[name] = reading;
    }
    return accepted;
  }

  /** A retained value has an unknown age, so it only fills a gap and is not saved. */
  addRetained({ name, value }: Measurement): void {
    this.#readings[name] ??= { value, heardAt: null };
  }

  /** The facts that have changed since the last call. */
  takeUnsaved(): JsonObject {
    const unsaved = this.#unsaved;
    this.#unsaved = {};
    return unsaved;
  }
}

function storedReading({ value, heardAt }: JsonObject): Reading | undefined {
  if (value === undefined || (typeof value === 'object' && value !== null)) return undefined;
  return { value, heardAt: asNumber(heardAt) ?? null };
}
