import { sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { ZONES } from '../../core/proximity/signal.js';
import type { Session } from '../../runtime/session.js';
import { Directory, type Known, parseStationLabel, putLabel, saveNotes } from './directory.js';
import { isReading, type Observations, type Source } from './heard.js';
import { observeAll } from './sources.js';

const WAIT_MS = 60_000;

export interface PairOptions extends Source {
  label?: string;
  threshold?: number;
}

/** Waits for a device that is held against a sensor, and remembers it. */
export async function pairStation(session: Session, options: PairOptions): Promise<Known> {
  const { threshold = ZONES.intimate, forMs = session.settings.timeoutMs ?? WAIT_MS } = options;
  const label = options.label === undefined ? undefined : parseStationLabel(options.label);
  const directory = new Directory(session);
  const observations = await observeAll(session, { ...options, forMs }, true);
  session.ui.progress('', 'Wake the device and hold it against the sensor');
  const skipped = new Set<string>();
  /** A labelled device that happens to be beside the sensor must keep its label. */
  const isFree = (candidate: string): boolean => {
    const name = directory.labelOf(candidate);
    if (label === undefined || name === null || sameLabel(name, label)) return true;
    if (!skipped.has(candidate)) session.ui.warn(`Skipping ${candidate}, which is called "${name}".`);
    skipped.add(candidate);
    return false;
  };
  const mac = await firstHeld(observations, threshold, isFree).finally(() => session.ui.progress('', undefined));
  if (mac === undefined) {
    throw new EspctlError('TIMEOUT', 'No device was held against the sensor.', {
      hint: 'It must be awake and on the same 2.4 GHz network. For a weak sender, try --zone personal.',
    });
  }
  await saveNotes(session, (notes) => {
    notes.paired = mac;
    if (label) putLabel(session, notes, mac, label);
  });
  return { ...directory.describe(mac), ...(label && { label }) };
}

/** Pairing needs two strong readings in a row. Probes do not count, since phones send them from throwaway addresses. */
async function firstHeld(
  observations: Observations,
  threshold: number,
  isFree: (mac: string) => boolean,
): Promise<string | undefined> {
  const strong = new Set<string>();
  for await (const batch of observations) {
    for (const event of batch) {
      if (event.type === 'arrive' && isFree(event.mac)) return event.mac;
      if (!isReading(event) || event.role !== undefined) continue;
      const key = `${event.device} ${event.mac}`;
      if (event.rssi <= threshold) strong.delete(key);
      else if (strong.has(key) && isFree(event.mac)) return event.mac;
      else strong.add(key);
    }
  }
  return undefined;
}
