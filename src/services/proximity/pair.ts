import { sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { ZONES } from '../../core/proximity/signal.js';
import type { Session } from '../../runtime/session.js';
import { Directory, type Known, note, parseStationLabel, putLabel } from './directory.js';
import { type Hearing, isReading, type Source } from './heard.js';
import { hearVisitors } from './sources.js';

const PATIENCE_MS = 60_000;

export interface PairOptions extends Source {
  label?: string;
  threshold?: number;
}

/** Waits for a device that is held against a sensor, and remembers it. */
export async function pairStation(session: Session, options: PairOptions): Promise<Known> {
  const { threshold = ZONES.intimate, forMs = session.settings.timeoutMs ?? PATIENCE_MS } = options;
  const label = options.label === undefined ? undefined : parseStationLabel(options.label);
  const directory = new Directory(session);
  const hearing = await hearVisitors(session, { ...options, forMs }, true);
  session.ui.progress('', 'Wake the device and hold it against the sensor');
  const passedOver = new Set<string>();
  /** Something that stands beside the sensor must not lose its name to the newcomer's. */
  const isFree = (candidate: string): boolean => {
    const name = directory.labelOf(candidate);
    if (label === undefined || name === null || sameLabel(name, label)) return true;
    if (!passedOver.has(candidate)) session.ui.warn(`Passing over ${candidate}, which is called "${name}".`);
    passedOver.add(candidate);
    return false;
  };
  const mac = await firstHeld(hearing, threshold, isFree).finally(() => session.ui.progress('', undefined));
  if (mac === undefined) {
    throw new EspctlError('TIMEOUT', 'No device was held against the sensor.', {
      hint: 'It must be awake and on the same 2.4 GHz network. For a weak sender, try --zone personal.',
    });
  }
  await note(session, (notes) => {
    notes.paired = mac;
    if (label) putLabel(session, notes, mac, label);
  });
  return { ...directory.describe(mac), ...(label && { label }) };
}

/** It takes two strong readings in a row. Probes do not count, since phones send them from throwaway addresses. */
async function firstHeld(
  hearing: Hearing,
  threshold: number,
  isFree: (mac: string) => boolean,
): Promise<string | undefined> {
  const strong = new Set<string>();
  for await (const batch of hearing) {
    for (const heard of batch) {
      if (heard.type === 'arrive' && isFree(heard.mac)) return heard.mac;
      if (!isReading(heard) || heard.role !== undefined) continue;
      const key = `${heard.device} ${heard.mac}`;
      if (heard.rssi <= threshold) strong.delete(key);
      else if (strong.has(key) && isFree(heard.mac)) return heard.mac;
      else strong.add(key);
    }
  }
  return undefined;
}
