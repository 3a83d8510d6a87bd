import { METRIC_NAMES, METRICS, type Measurement, parseMetric } from '../capabilities/ventilation-metrics.js';

export const STOCK_METRIC_NAMES = METRIC_NAMES.filter((name) => !/_(only|season)$|^pre_heater_power/.test(name));

/** Bridges from before July 2021 send the profile as a number, and the bypass as on or off. */
const OLD_PAYLOADS = new Map([
  ['temp_profile 0', 'auto'],
  ['temp_profile 1', 'cold'],
  ['temp_profile 2', 'warm'],
  ['bypass_state on', '100'],
  ['bypass_state off', '0'],
]);

/** Reads what a stock bridge published. Its known errors are corrected, and right values are left alone. */
export function parseStockMetric(name: string, payload: string): Measurement | undefined {
  const text = payload.trim();
  const parsed = parseMetric(name, OLD_PAYLOADS.get(`${name} ${text}`) ?? text);
  if (typeof parsed?.value !== 'number') return parsed;
  if (METRICS[parsed.name].unit === '°C') {
    // Three temperatures are read unsigned, so −1.0 °C arrives as 6552.6.
    const tenths = Math.round(parsed.value * 10);
    return { ...parsed, value: (tenths >= 0x8000 ? tenths - 0x10000 : tenths) / 10 };
  }
  // Avoided power is divided by 100. The two decimals distinguish it from a right value.
  const isDivided = /^a[hc]_actual$/.test(name) && /^\d{1,3}\.\d\d$/.test(text);
  return isDivided ? { ...parsed, value: Math.round(parsed.value * 100) } : parsed;
}
