import { badInput } from '../errors.js';

/** A device is within a zone while its signal, in dBm, is strictly above the zone's threshold. Nearest first. */
export const ZONES = { intimate: -20, personal: -40, social: -60, public: -80 } as const;
export type Zone = keyof typeof ZONES | 'far';

const ZONE_NAMES = Object.keys(ZONES) as (keyof typeof ZONES)[];
const SHORTEST_BEEP_INTERVAL_MS = 50;
const LONGEST_BEEP_INTERVAL_MS = 1000;
/** The path-loss exponent of a furnished room; free space has 2. */
const ABSORPTION = 2.7;
const WEAKEST_DBM = -110;

/** The value, if a WiFi radio can have measured it. Drivers write 0, -127 or -128 for "unknown". */
export function plausibleRssi(dbm: number | undefined): number | undefined {
  return dbm !== undefined && dbm >= WEAKEST_DBM && dbm < 0 ? dbm : undefined;
}

/** Reads a zone's name or a number of dBm as a threshold. */
export function parseZone(text: string): number {
  const typed = text.trim().toLowerCase().replace('−', '-');
  const named = ZONE_NAMES.find((name) => name === typed);
  const threshold = named ? ZONES[named] : Number(/^(-\d+) *(dbm)?$/.exec(typed)?.[1]);
  if (threshold >= -100 && threshold <= -1) return threshold;
  throw badInput(`"${text}" is not a zone.`, `Use ${ZONE_NAMES.join(', ')}, or a whole number from -100 to -1 (dBm).`);
}

export function zoneOf(rssi: number): Zone {
  return ZONE_NAMES.find((name) => rssi > ZONES[name]) ?? 'far';
}

/** 1000 ms at -100 dBm, falling linearly towards 0 at 0 dBm, but never so short that beeps run together. */
export function beepIntervalMs(rssi: number): number {
  return Math.min(LONGEST_BEEP_INTERVAL_MS, Math.max(SHORTEST_BEEP_INTERVAL_MS, Math.round(-10 * rssi)));
}

export function toTenths(value: number): number {
  return Math.round(value * 10) / 10;
}

/** A rough distance by the log-distance model. */
export function distanceMetres(rssi: number, atOneMetre: number = ZONES.personal): number {
  return toTenths(10 ** ((atOneMetre - rssi) / (10 * ABSORPTION)));
}

/** Whether the address is locally administered, as a phone's private address is. Its first bytes name no maker. */
export function isRandomised(mac: string): boolean {
  return (Number.parseInt(mac.slice(0, 2), 16) & 2) !== 0;
}
