import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import {
  type Measurement,
  type MetricName,
  type MetricValue,
  type MetricValues,
  STOCK_METRIC_NAMES,
} from '../../protocols/comfoair/metrics.js';
import type { Reading, UnitState } from '../capabilities/ventilation.js';

/**
 * What was last heard of each metric. It is kept in the device's facts, one key a metric, so that two runs at once
 * each add what they heard.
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

  /** Takes in a live value, and gives what is to be believed of it. */
  hear({ name, value }: Measurement): Measurement[] {
    const level = name === 'fan_speed' ? value : this.#readings.fan_speed?.value;
    // The bridge takes the unit's clock for the away indicator, so that follows the level wherever the level is known.
    const away: Measurement = { name: 'away_indicator', value: level === 0 };
    let believed: Measurement[] = [{ name, value }];
    if (name === 'fan_speed') believed.push(away);
    else if (name === 'away_indicator' && level !== undefined) believed = [];
    for (const one of believed) this.#keep(one.name, one.value);
    return believed;
  }

  /** Takes in a retained value, whose age nobody knows. It only fills a blank, and is not stored. */
  find({ name, value }: Measurement): void {
    this.#readings[name] ??= { value, heardAt: null };
  }

  /** The facts that have changed since the last call. */
  takeUnsaved(): JsonObject {
    const unsaved = this.#unsaved;
    this.#unsaved = {};
    return unsaved;
  }

  #keep(name: MetricName, value: MetricValue): void {
    const reading = { value, heardAt: Date.now() };
    this.#readings[name] = reading;
    this.#unsaved[name] = reading;
  }
}

function storedReading({ value, heardAt }: JsonObject): Reading | undefined {
  if (value === undefined || (typeof value === 'object' && value !== null)) return undefined;
  return { value, heardAt: asNumber(heardAt) ?? null };
}
