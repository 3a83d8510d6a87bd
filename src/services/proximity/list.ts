import { confirmed, type Result } from '../../core/outcome.js';
import { distanceMetres, toTenths, ZONES, type Zone, zoneOf } from '../../core/proximity/signal.js';
import { DEFAULT_ABSENCE_MS, Tracker } from '../../core/proximity/tracker.js';
import type { Station } from '../../drivers/capabilities/proximity.js';
import { runOn } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { replayCapture } from './capture-source.js';
import { Directory, type Known } from './directory.js';
import { CAPTURE, isEndless, isReading, type Source } from './heard.js';
import { requireSignal } from './signal-check.js';
import { findSensors } from './sources.js';

/** How long a pipe, which may never end, is listened to when `--for` does not say. */
const PIPE_MS = 10_000;

export interface Neighbour extends Known, Pick<Station, 'ip' | 'rssi' | 'smoothed'> {
  zone: Zone;
  distanceMetres: number;
  near: boolean;
  ageSeconds: number;
}

export interface Neighbourhood {
  threshold: number;
  /** Strongest first. */
  stations: Neighbour[];
}

export interface ListOptions extends Source {
  /** In place of the sensor's own zone. */
  threshold?: number;
  /** Also the devices that are heard but not near. */
  all?: boolean;
}

/** Asks each sensor who is near. */
export async function listAtSensors(session: Session, options: ListOptions): Promise<Result<Neighbourhood>[]> {
  const directory = new Directory(session);
  return runOn(session, await findSensors(session, 'rssi'), {
    capability: 'rssi',
    async plan(rssi, { device }, signal) {
      const table = await rssi.readStations(signal);
      const { threshold = table.threshold, all } = options;
      const stations = table.stations.map((one) => ({
        ...one,
        present: one.present && threshold === table.threshold,
      }));
      return confirmed(describe(directory, device.name, stations, threshold, all));
    },
  });
}

/** Who is near at the end of a capture. */
export async function listInCapture(session: Session, path: string, options: ListOptions): Promise<Neighbourhood> {
  const { threshold = ZONES.personal, all, forMs = isEndless(options) ? PIPE_MS : undefined } = options;
  const directory = new Directory(session);
  const tracker = new Tracker(threshold);
  let end = 0;
  for await (const batch of requireSignal(session, options, replayCapture(session, path, { ...options, forMs }))) {
    for (const event of batch) {
      end = event.at;
      tracker.expire(end);
      if (isReading(event) && event.role !== 'access-point') tracker.hear(end, event.mac, event.rssi);
    }
  }
  const stations = tracker.entries().map(([mac, { signal, isPresent }]) => {
    const ageMs = Math.max(0, end - signal.heardAt);
    return { mac, ip: null, rssi: signal.rssi, smoothed: toTenths(signal.value), present: isPresent, ageMs };
  });
  return describe(directory, CAPTURE, stations, threshold, all);
}

function describe(
  directory: Directory,
  receiver: string,
  stations: Station[],
  threshold: number,
  all = false,
): Neighbourhood {
  const neighbours = stations.map(({ mac, ip, rssi, smoothed, present, ageMs }) => ({
    ...directory.describe(mac),
    ip,
    rssi,
    smoothed,
    zone: zoneOf(smoothed),
    distanceMetres: distanceMetres(smoothed, directory.atOneMetre(mac, receiver)),
    // One look cannot flap, so a device need not have been heard for long enough to arrive.
    near: present || (smoothed > threshold && ageMs <= DEFAULT_ABSENCE_MS),
    ageSeconds: toTenths(ageMs / 1000),
  }));
  const shown = neighbours.filter(({ near }) => all || near);
  return { threshold, stations: shown.sort((one, other) => other.smoothed - one.smoothed) };
}
