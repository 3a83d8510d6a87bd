import { EspctlError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import type { Session } from '../../runtime/session.js';
import { Directory, type Known, saveNotes } from './directory.js';
import { CAPTURE, isReading, type Source } from './heard.js';
import { observeTarget } from './sources.js';

const LISTEN_MS = 10_000;
const FEWEST_READINGS = 3;
const MOST_READINGS = 10_000;

export interface Calibration extends Known {
  /** The sensor that heard it best; null for a capture. */
  sensor: string | null;
  /** The median signal, in dBm. */
  atOneMetre: number;
  readings: number;
}

/** Listens to a device that lies one metre from a sensor, and stores its signal as the base of every distance. */
export async function calibrate(session: Session, target: string | undefined, source: Source): Promise<Calibration> {
  const directory = new Directory(session);
  const mac = directory.resolve(target);
  session.ui.progress('', 'Keep the device awake, one metre from the sensor');
  const byReceiver = await collect(session, mac, { ...source, forMs: source.forMs ?? LISTEN_MS }).finally(() =>
    session.ui.progress('', undefined),
  );
  const [best] = [...byReceiver]
    .map(([receiver, values]) => ({ receiver, atOneMetre: median(values), readings: values.length }))
    .sort((one, other) => other.atOneMetre - one.atOneMetre);
  if (!best || best.readings < FEWEST_READINGS) {
    const message = `espctl got ${count(best?.readings ?? 0, 'reading')} from ${mac}, and a calibration needs ${FEWEST_READINGS}.`;
    throw new EspctlError('TIMEOUT', message, { hint: 'Keep it busy, as with a ping, or listen longer with --for.' });
  }
  const { receiver, atOneMetre, readings } = best;
  await saveNotes(session, ({ stations }) => {
    stations[mac] = { ...stations[mac], atOneMetre: { ...stations[mac]?.atOneMetre, [receiver]: atOneMetre } };
  });
  return { ...directory.describe(mac), sensor: receiver === CAPTURE ? null : receiver, atOneMetre, readings };
}

async function collect(session: Session, mac: string, source: Source): Promise<Map<string, number[]>> {
  const byReceiver = new Map<string, number[]>();
  for await (const batch of observeTarget(session, mac, source, { needsSignal: true })) {
    for (const { device = CAPTURE, rssi } of batch.filter(isReading)) {
      const values = byReceiver.get(device) ?? [];
      byReceiver.set(device, values);
      if (values.push(rssi) >= MOST_READINGS) return byReceiver;
    }
  }
  return byReceiver;
}

function median(values: number[]): number {
  const sorted = values.toSorted((one, other) => one - other);
  const middle = sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);
  return middle.reduce((sum, value) => sum + value, 0) / middle.length;
}
