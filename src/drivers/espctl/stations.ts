import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type Json } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Station } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';
import { startPolling } from '../polling.js';
import { espctlOf } from './client.js';

const POLL_MS = 250;

/** A row of the sensor's table. The byte counts wrap at 2³². */
export interface CountedStation extends Station {
  sentBytes: number;
  receivedBytes: number;
}

export async function readStations(
  context: DeviceContext,
  signal: AbortSignal,
): Promise<{ threshold: number; stations: CountedStation[] }> {
  const { threshold, stations } = asObject((await context.shared(espctlOf).state(signal)).proximity);
  if (typeof threshold === 'number') return { threshold, stations: asArray(stations).flatMap(toStation) };
  throw new EspctlError('BAD_REPLY', 'The device no longer reports proximity.', {
    hint: 'If it was reflashed, adopt it again.',
  });
}

function toStation(entry: Json): CountedStation[] {
  const row = asObject(entry);
  const mac = parseMac(row.mac);
  const rssi = asNumber(row.rssi);
  if (mac === undefined || rssi === undefined) return [];
  return [
    {
      mac,
      ip: asString(row.ip) ?? null,
      rssi,
      smoothed: asNumber(row.smoothed) ?? rssi,
      present: row.present === true,
      ageMs: asNumber(row.ageMs) ?? 0,
      sentBytes: asNumber(row.sentBytes) ?? 0,
      receivedBytes: asNumber(row.receivedBytes) ?? 0,
    },
  ];
}

/** For a sensor without a broker: polls its table, and passes on each row as it is and as it was. */
export async function pollStations(
  context: DeviceContext,
  compare: (now: CountedStation | undefined, before: CountedStation | undefined) => void,
  signal: AbortSignal,
): Promise<void> {
  const read = async (signal: AbortSignal): Promise<Map<string, CountedStation>> =>
    new Map((await readStations(context, signal)).stations.map((station) => [station.mac, station]));
  let before = await read(signal);
  startPolling(
    context,
    POLL_MS,
    async (signal) => {
      const now = await read(signal);
      for (const mac of new Set([...before.keys(), ...now.keys()])) compare(now.get(mac), before.get(mac));
      before = now;
    },
    signal,
  );
}
