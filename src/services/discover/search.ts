import { setMaxListeners } from 'node:events';
import { withTimeout } from '../../core/async.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/index.js';
import { browse } from '../../protocols/mdns/browse.js';
import type { Session } from '../../runtime/session.js';
import { type Find, Finds, SOURCES, type Source } from './finds.js';
import { deviceInMdns, MDNS_SEARCH } from './mdns.js';
import { hostsIn } from './ranges.js';
import { scan } from './scan.js';

const DEFAULT_LISTEN_MS = 3000;

export interface SearchOptions {
  /** Networks to scan. With none, nothing is scanned. */
  ranges?: string[];
  ports?: number[];
  /** The default is every available source. */
  via?: Source[];
  /** How long to listen to mDNS and the broker. */
  listenMs?: number;
  /** Called when a device first appears. */
  onFound?(device: DiscoveredDevice, source: Source): void;
}

/** `isComplete` is false when a source failed that the user had asked for or set up. */
type Search = { finds: Find[]; isComplete: boolean };

type Report = (device: DiscoveredDevice | undefined) => void;

/** Searches all sources at once. A source that fails is a warning, unless nothing was found. */
export async function search(session: Session, options: SearchOptions): Promise<Search> {
  const { ranges = [], ports, via, listenMs = DEFAULT_LISTEN_MS } = options;
  const hosts = hostsIn(ranges);
  const searches: Record<Source, (report: Report) => Promise<void>> = {
    scan: (report) => scan(session, hosts, report, ports),
    mdns: (report) =>
      listenFor(listenMs, session, (signal) => browse(MDNS_SEARCH, (answer) => report(deviceInMdns(answer)), signal)),
    broker: (report) => askBroker(session, listenMs, report),
  };
  const finds = new Finds();
  const sources = chooseSources(session, options);
  const look = async (source: Source): Promise<{ source: Source; error: EspctlError }[]> => {
    try {
      await searches[source]((device) => device && finds.add(device, source) && options.onFound?.(device, source));
      return [];
    } catch (error) {
      return [{ source, error: toEspctlError(error) }];
    }
  };
  const failures = (await Promise.all(sources.map(look))).flat();
  session.signal.throwIfAborted();

  // Many machines have no multicast, which matters only to a user who relies on it.
  const fatal = failures.find(({ source }) => source !== 'mdns' || via !== undefined || sources.length === 1);
  const found = finds.list();
  if (fatal && found.length === 0) throw fatal.error;
  for (const { error } of failures) session.ui.warn(`Some devices may be missing. ${error.message}`);
  return { finds: found, isComplete: fatal === undefined };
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

/** An access list may deny one family's topics, so the other families keep listening. */
async function askBroker(session: Session, listenMs: number, report: Report): Promise<void> {
  const recognisers = await Promise.all(DRIVERS.map((driver) => driver.recogniser()));
  const broker = await session.brokers.connect(session.brokers.require(), session.signal);
  const listeners = recognisers.map(({ discover }) =>
    listenFor(listenMs, session, async (signal) => discover?.(broker, report, signal)),
  );
  const failure = (await Promise.allSettled(listeners)).find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
}
