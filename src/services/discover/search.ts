import { setMaxListeners } from 'node:events';
import { withTimeout } from '../../core/async.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/index.js';
import { MDNS_SEARCH, sightingInMdns } from '../../drivers/mdns-sightings.js';
import { browse } from '../../protocols/mdns/browse.js';
import type { MdnsAnswer } from '../../protocols/mdns/records.js';
import type { Session } from '../../runtime/session.js';
import { type Find, Finds, SOURCES, type Source } from './finds.js';
import { hostsIn } from './ranges.js';
import { scan } from './scan.js';

const USUAL_LISTEN_MS = 3000;

export interface SearchOptions {
  /** Networks to scan. With none, nothing is scanned. */
  ranges?: string[];
  ports?: number[];
  /** Left out, every source that is at hand. */
  via?: Source[];
  /** How long mDNS and the broker are listened to. */
  listenMs?: number;
  /** Told of each device when it first shows. */
  onFound?(sighting: DiscoveredDevice, source: Source): void;
}

export interface Search {
  finds: Find[];
  /** False when a source failed that the user had asked for or set up. */
  isComplete: boolean;
}

type Report = (sighting: DiscoveredDevice) => void;

/** Looks through all sources at once. One that fails is a warning, unless nothing could be found without it. */
export async function search(session: Session, options: SearchOptions): Promise<Search> {
  const { ranges = [], ports, via, listenMs = USUAL_LISTEN_MS } = options;
  const hosts = hostsIn(ranges);
  const lookers: Record<Source, (report: Report) => Promise<void>> = {
    scan: (report) => scan(session, hosts, report, ports),
    mdns: (report) => listenFor(listenMs, session, (signal) => askMdns(report, signal)),
    broker: (report) => askBroker(session, listenMs, report),
  };
  const finds = new Finds();
  const sources = chooseSources(session, options);
  const look = async (source: Source): Promise<{ source: Source; error: EspctlError }[]> => {
    try {
      await lookers[source]((sighting) => finds.add(sighting, source) && options.onFound?.(sighting, source));
      return [];
    } catch (error) {
      return [{ source, error: toEspctlError(error) }];
    }
  };
  const faults = (await Promise.all(sources.map(look))).flat();
  session.signal.throwIfAborted();

  // Many machines have no multicast, which matters only to someone who counts on it.
  const grave = faults.find(({ source }) => source !== 'mdns' || via !== undefined || sources.length === 1);
  const found = finds.list();
  if (grave && found.length === 0) throw grave.error;
  for (const { error } of faults) session.ui.warn(`Some devices may be missing. ${error.message}`);
  return { finds: found, isComplete: grave === undefined };
}

function chooseSources({ brokers }: Session, { ranges = [], ports, via }: SearchOptions): Source[] {
  const hasRange = ranges.length > 0;
  if (!hasRange && (ports || via?.includes('scan'))) {
    throw new EspctlError('USAGE', 'A scan needs a range.', { hint: 'As in: espctl discover 192.168.1.0/24' });
  }
  if (via?.includes('broker')) brokers.require();
  const isUsed = (source: Source): boolean => {
    if (source === 'scan') return hasRange;
    return via ? via.includes(source) : source === 'mdns' || brokers.choose() !== undefined;
  };
  return SOURCES.filter(isUsed);
}

/** Runs work that lasts until its signal aborts, for `ms`. */
function listenFor(ms: number, session: Session, work: (signal: AbortSignal) => Promise<unknown>): Promise<void> {
  return withTimeout(ms, session.signal, async (signal) => {
    setMaxListeners(0, signal);
    await work(signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
  });
}

function askMdns(report: Report, signal: AbortSignal): Promise<void> {
  const read = (answer: MdnsAnswer): void => {
    const sighting = sightingInMdns(answer);
    if (sighting) report(sighting);
  };
  return browse(MDNS_SEARCH, read, signal);
}

/** An access list may deny one family's topics, and the others are still heard out. */
async function askBroker(session: Session, listenMs: number, report: Report): Promise<void> {
  const recognisers = await Promise.all(DRIVERS.map((driver) => driver.recogniser()));
  const broker = await session.brokers.connect(session.brokers.require(), session.signal);
  const surveys = recognisers.map(({ survey }) =>
    listenFor(listenMs, session, async (signal) => survey?.(broker, report, signal)),
  );
  const failure = (await Promise.allSettled(surveys)).find((survey) => survey.status === 'rejected');
  if (failure) throw failure.reason;
}
