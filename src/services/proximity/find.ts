import { formatDuration } from '../../core/duration.js';
import { EspctlError } from '../../core/errors.js';
import { isNotice, type Stamped, type StreamNotice } from '../../core/events.js';
import { SmoothedSignal } from '../../core/proximity/presence.js';
import { beepIntervalMs, distanceMetres, toTenths, type Zone, zoneOf } from '../../core/proximity/signal.js';
import type { Session } from '../../runtime/session.js';
import { Directory } from './directory.js';
import { CAPTURE, isReading, noticeLine, type Reading, type Source, toLine } from './heard.js';
import { observeTarget } from './sources.js';

const DEFAULT_LOST_AFTER_MS = 10_000;
/** The trend compares the smoothed signal with an average that lags it by about this long. */
const TREND_LAG_MS = 2500;
const TREND_DB = 2;

export interface Fix {
  type: 'reading';
  mac: string;
  rssi: number;
  smoothed: number;
  zone: Zone;
  intervalMs: number;
  trend: 'warmer' | 'colder' | 'steady';
  distanceMetres: number;
  /** The sensor that hears it best, when several do. */
  nearest?: string;
}

/** A `lost` line with a `mac` is about the target's signal; any other is about a sensor. */
export type FindLine = Stamped<Fix | (StreamNotice & { mac?: string })>;

export interface FindOptions extends Source {
  /** Ends once the smoothed signal is above this threshold. */
  until?: number;
  lostAfterMs?: number;
}

/** One line for each reading of the target, and one when its signal is lost. */
export async function* findTarget(session: Session, target: string, options: FindOptions): AsyncGenerator<FindLine> {
  const { until, lostAfterMs = DEFAULT_LOST_AFTER_MS } = options;
  const directory = new Directory(session);
  const mac = directory.resolve(target);
  const search = new Search(directory, lostAfterMs);
  for await (const batch of observeTarget(session, mac, options, { needsSignal: true })) {
    for (const event of batch) {
      const lostAt = search.expire(event.at);
      if (lostAt !== undefined) {
        const message = `No signal from ${mac} for ${formatDuration(lostAfterMs)}.`;
        yield toLine({ type: 'lost', mac, error: { code: 'TIMEOUT', message } } as const, lostAt);
      }
      if (isNotice(event)) yield noticeLine(event);
      if (!isReading(event)) continue;
      const fix = search.add(event);
      yield toLine(fix, event.at, event.device);
      if (until !== undefined && fix.smoothed > until) return;
    }
  }
  if (until !== undefined) {
    throw new EspctlError('TIMEOUT', `${mac} was heard, but never above ${until} dBm.`, {
      hint: 'Move closer, allow more time, or give --until a wider zone.',
    });
  }
}

interface Track {
  signal: SmoothedSignal;
  lagging: number;
  atOneMetre: number | undefined;
}

/** The target's signal at each receiver that has heard it lately. */
class Search {
  readonly #tracks = new Map<string, Track>();
  readonly #directory: Directory;
  readonly #lostAfterMs: number;

  constructor(directory: Directory, lostAfterMs: number) {
    this.#directory = directory;
    this.#lostAfterMs = lostAfterMs;
  }

  add({ at, mac, rssi, device = CAPTURE }: Reading): Fix {
    const track = this.#tracks.get(device) ?? {
      signal: new SmoothedSignal(),
      lagging: rssi,
      atOneMetre: this.#directory.atOneMetre(mac, device),
    };
    this.#tracks.set(device, track);
    // The lagging average closes in on the signal as it was during the gap, so a jump after silence shows as a trend.
    const gapMs = at - track.signal.heardAt;
    if (Number.isFinite(gapMs)) {
      track.lagging += (track.signal.value - track.lagging) * (1 - Math.exp(-Math.max(0, gapMs) / TREND_LAG_MS));
    }
    track.signal.add(at, rssi);
    const smoothed = toTenths(track.signal.value);
    return {
      type: 'reading',
      mac,
      rssi,
      smoothed,
      zone: zoneOf(smoothed),
      intervalMs: beepIntervalMs(smoothed),
      trend: trendOf(smoothed - track.lagging),
      distanceMetres: distanceMetres(smoothed, track.atOneMetre),
      nearest: this.#tracks.size > 1 ? this.#nearest() : undefined,
    };
  }

  /** Forgets the receivers that no longer hear the target. When that leaves none, returns the time of the loss. */
  expire(at: number): number | undefined {
    let lostAt: number | undefined;
    for (const [receiver, { signal }] of this.#tracks) {
      const deadline = signal.heardAt + this.#lostAfterMs;
      if (at <= deadline) continue;
      this.#tracks.delete(receiver);
      lostAt = Math.max(lostAt ?? deadline, deadline);
    }
    return this.#tracks.size === 0 ? lostAt : undefined;
  }

  #nearest(): string {
    return [...this.#tracks].reduce((best, one) => (one[1].signal.value > best[1].signal.value ? one : best))[0];
  }
}

function trendOf(change: number): Fix['trend'] {
  if (Math.abs(change) < TREND_DB) return 'steady';
  return change > 0 ? 'warmer' : 'colder';
}
