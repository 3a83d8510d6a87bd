/** A number in the metric's unit, a word, a flag, or null for a countdown that is not running. */
export type MetricValue = number | string | boolean | null;

export interface Metric {
  label: string;
  unit: string | null;
  /** The unit sends it about every second. */
  isChatty?: boolean;
  /** Returns undefined for text that is not a value of this metric. */
  parse(text: string): MetricValue | undefined;
}

const parseNumber = (text: string): number | undefined =>
  /^-?\d{1,10}(\.\d{1,3})?$/.test(text) ? Number(text) : undefined;
const parseWord = (text: string): string | undefined => (/^[a-z_]{1,32}$/.test(text) ? text : undefined);
const parseFlag = (text: string): boolean | undefined => (/^(true|false)$/.test(text) ? text === 'true' : undefined);
const parseCountdown = (text: string): number | null | undefined => (text === '-1' ? null : parseNumber(text));

const number = (label: string, unit: string | null): Metric => ({ label, unit, parse: parseNumber });
const temperature = (label: string): Metric => number(label, '°C');
const word = (label: string): Metric => ({ label, unit: null, parse: parseWord });
const flag = (label: string): Metric => ({ label, unit: null, parse: parseFlag });
const chatty = (label: string, unit: string): Metric => ({ ...number(label, unit), isChatty: true });
const countdown = (label: string): Metric => ({ ...chatty(label, 's'), parse: parseCountdown });

/** Every metric by name, in the groups that `status` shows. */
export const METRIC_GROUPS = {
  Operation: {
    operating_mode: word('Mode'),
    fan_speed: number('Level', null),
    next_fan_change: countdown('Level changes in'),
    away_indicator: flag('Away'),
    supply_only: flag('Supply fan only'),
    extract_only: flag('Extract fan only'),
    remaining_days_filter_replacement: number('Filter change in', 'd'),
  },
  Comfort: {
    temp_profile: word('Temperature profile'),
    target_temp: temperature('Target'),
    bypass_activation_mode: word('Bypass'),
    bypass_state: number('Bypass open', '%'),
    next_bypass_change: countdown('Bypass changes in'),
    heating_season: flag('Heating season'),
    cooling_season: flag('Cooling season'),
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
    supply_fan_flow: chatty('Supply flow', 'm³/h'),
    exhaust_fan_flow: chatty('Exhaust flow', 'm³/h'),
    supply_fan_speed: chatty('Supply speed', 'rpm'),
    exhaust_fan_speed: chatty('Exhaust speed', 'rpm'),
    supply_fan_duty: number('Supply duty', '%'),
    exhaust_fan_duty: number('Exhaust duty', '%'),
  },
  Energy: {
    power_consumption_current: chatty('Fans now', 'W'),
    power_consumption_ytd: number('Fans this year', 'kWh'),
    power_consumption_since_start: number('Fans in total', 'kWh'),
    pre_heater_power_current: chatty('Preheater now', 'W'),
    pre_heater_power_ytd: number('Preheater this year', 'kWh'),
    pre_heater_power_since_start: number('Preheater in total', 'kWh'),
    ah_actual: chatty('Avoided heating now', 'W'),
    ah_ytd: number('Avoided heating this year', 'kWh'),
    ah_total: number('Avoided heating in total', 'kWh'),
    ac_actual: chatty('Avoided cooling now', 'W'),
    ac_ytd: number('Avoided cooling this year', 'kWh'),
    ac_total: number('Avoided cooling in total', 'kWh'),
  },
} satisfies Record<string, Record<string, Metric>>;

type KeysOfEach<T> = T extends unknown ? keyof T : never;
export type MetricName = KeysOfEach<(typeof METRIC_GROUPS)[keyof typeof METRIC_GROUPS]>;
export type MetricValues = Partial<Record<MetricName, MetricValue>>;

export const METRICS: Record<MetricName, Metric> = Object.assign({}, ...Object.values(METRIC_GROUPS));
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];

export interface Measurement {
  name: MetricName;
  value: MetricValue;
}

/** Returns undefined for an unknown metric or an invalid value. */
export function parseMetric(name: string, text: string): Measurement | undefined {
  const value = Object.hasOwn(METRICS, name) ? METRICS[name as MetricName].parse(text.trim()) : undefined;
  return value === undefined ? undefined : { name: name as MetricName, value };
}
