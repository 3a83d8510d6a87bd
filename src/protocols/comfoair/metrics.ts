/** A number in its true unit, a word, a flag, or null for a countdown that does not run. */
export type MetricValue = number | string | boolean | null;

export interface Metric {
  label: string;
  unit: string | null;
  /** The unit sends it about every second. */
  isChatty?: boolean;
  /** Only the `ventilation` profile reports it. */
  isBeyondStock?: boolean;
  /** Gives undefined for a payload that cannot be this metric's. */
  parse(payload: string): MetricValue | undefined;
}

const DECIMAL = /^-?\d{1,10}(\.\d{1,3})?$/;
/** One step past the largest 16-bit value, in tenths of a degree. */
const WRAP_TENTHS = 65_536;

const parseNumber = (payload: string): number | undefined => (DECIMAL.test(payload) ? Number(payload) : undefined);

/** The stock bridge reads three temperatures unsigned, so −1.0 °C arrives as 6552.6. No air is that hot. */
function parseTemperature(payload: string): number | undefined {
  if (!DECIMAL.test(payload)) return undefined;
  const tenths = Math.round(Number(payload) * 10);
  return (tenths >= WRAP_TENTHS / 2 ? tenths - WRAP_TENTHS : tenths) / 10;
}

/** The stock bridge divides watts by 100 and prints two decimals, by which its values differ from right ones. */
function parseAvoidedPower(payload: string): number | undefined {
  return /^\d{1,3}\.\d\d$/.test(payload) ? Math.round(Number(payload) * 100) : parseNumber(payload);
}

const parseWord = (payload: string): string | undefined => (/^[a-z_]{1,32}$/.test(payload) ? payload : undefined);

/** Reads a few fixed payloads, and any other with `otherwise`. */
function oneOf(values: Record<string, MetricValue>, otherwise?: Metric['parse']): Metric['parse'] {
  return (payload) => (Object.hasOwn(values, payload) ? values[payload] : otherwise?.(payload));
}

const number = (label: string, unit: string | null): Metric => ({ label, unit, parse: parseNumber });
const temperature = (label: string): Metric => ({ label, unit: '°C', parse: parseTemperature });
const word = (label: string): Metric => ({ label, unit: null, parse: parseWord });
const flag = (label: string): Metric => ({ label, unit: null, parse: oneOf({ true: true, false: false }) });
const chatty = (metric: Metric): Metric => ({ ...metric, isChatty: true });
const countdown = (label: string): Metric => chatty({ label, unit: 's', parse: oneOf({ '-1': null }, parseNumber) });
const avoidedPower = (label: string): Metric => chatty({ label, unit: 'W', parse: parseAvoidedPower });
const beyondStock = (metric: Metric): Metric => ({ ...metric, isBeyondStock: true });

/** Every metric by the last level of its topic, grouped as people read them. */
export const METRIC_GROUPS = {
  Operation: {
    operating_mode: word('Mode'),
    fan_speed: number('Level', null),
    next_fan_change: countdown('Level changes in'),
    away_indicator: flag('Away'),
    supply_only: beyondStock(flag('Supply fan only')),
    extract_only: beyondStock(flag('Extract fan only')),
    remaining_days_filter_replacement: number('Filter change in', 'd'),
  },
  Comfort: {
    // Bridges from before July 2021 send the profile as a number, and the bypass as on or off.
    temp_profile: { ...word('Temperature profile'), parse: oneOf({ 0: 'auto', 1: 'cold', 2: 'warm' }, parseWord) },
    target_temp: temperature('Target'),
    bypass_activation_mode: word('Bypass'),
    bypass_state: { ...number('Bypass open', '%'), parse: oneOf({ on: 100, off: 0 }, parseNumber) },
    next_bypass_change: countdown('Bypass changes in'),
    heating_season: beyondStock(flag('Heating season')),
    cooling_season: beyondStock(flag('Cooling season')),
  },
  Temperature: {
    outdoor_air_temp: temperature('Outdoor air'),
    post_heater_temp_before: temperature('Supply air'),
    extract_air_temp: temperature('Extract air'),
    exhaust_air_temp: temperature('Exhaust air'),
    rmot: temperature('Outdoor, running mean'),
    pre_heater_temp_before: temperature('Before the preheater'),
    pre_heater_temp_after: temperature('After the preheater'),
    post_heater_temp_after: temperature('After the postheater'),
  },
  Humidity: {
    outdoor_air_humidity: number('Outdoor air', '%'),
    supply_air_humidity: number('Supply air', '%'),
    extract_air_humidity: number('Extract air', '%'),
    exhaust_air_humidity: number('Exhaust air', '%'),
    pre_heater_humidity_after: number('After the preheater', '%'),
  },
  Fans: {
    supply_fan_flow: chatty(number('Supply flow', 'm³/h')),
    exhaust_fan_flow: chatty(number('Exhaust flow', 'm³/h')),
    supply_fan_speed: chatty(number('Supply speed', 'rpm')),
    exhaust_fan_speed: chatty(number('Exhaust speed', 'rpm')),
    supply_fan_duty: number('Supply duty', '%'),
    exhaust_fan_duty: number('Exhaust duty', '%'),
  },
  Energy: {
    power_consumption_current: chatty(number('Fans now', 'W')),
    power_consumption_ytd: number('Fans this year', 'kWh'),
    power_consumption_since_start: number('Fans in total', 'kWh'),
    pre_heater_power_current: beyondStock(chatty(number('Preheater now', 'W'))),
    pre_heater_power_ytd: beyondStock(number('Preheater this year', 'kWh')),
    pre_heater_power_since_start: beyondStock(number('Preheater in total', 'kWh')),
    ah_actual: avoidedPower('Avoided heating now'),
    ah_ytd: number('Avoided heating this year', 'kWh'),
    ah_total: number('Avoided heating in total', 'kWh'),
    ac_actual: avoidedPower('Avoided cooling now'),
    ac_ytd: number('Avoided cooling this year', 'kWh'),
    ac_total: number('Avoided cooling in total', 'kWh'),
  },
} satisfies Record<string, Record<string, Metric>>;

type KeysOfEach<T> = T extends unknown ? keyof T : never;
export type MetricName = KeysOfEach<(typeof METRIC_GROUPS)[keyof typeof METRIC_GROUPS]>;
export type MetricValues = Partial<Record<MetricName, MetricValue>>;

export const METRICS: Record<MetricName, Metric> = Object.assign({}, ...Object.values(METRIC_GROUPS));
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];
export const STOCK_METRIC_NAMES = METRIC_NAMES.filter((name) => !METRICS[name].isBeyondStock);

export interface Measurement {
  name: MetricName;
  value: MetricValue;
}

/** Reads what a bridge published, with the stock bridge's errors repaired and right values left alone. */
export function parseMetric(topicLevel: string, payload: string): Measurement | undefined {
  if (!Object.hasOwn(METRICS, topicLevel)) return undefined;
  const name = topicLevel as MetricName;
  const value = METRICS[name].parse(payload.trim());
  return value === undefined ? undefined : { name, value };
}
