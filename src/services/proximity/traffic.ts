import { isNotice } from '../../core/events.js';
import type { Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';
import { Directory } from './directory.js';
import { noticeLine, type Source, toLine } from './heard.js';
import { observeTarget } from './sources.js';

const DEFAULT_INTERVAL_MS = 1000;
/** A longer silence is left out, so that a jump in a capture's clock cannot make endless lines. */
const MOST_EMPTY_INTERVALS = 600;

/** The bytes of one interval, which starts at the line's time. */
export interface Traffic {
  type: 'traffic';
  mac: string;
  sentBytes: number;
  receivedBytes: number;
}

export interface TrafficOptions extends Source {
  intervalMs?: number;
}

/** One line for each interval from the target's first frame on. */
export async function* watchTraffic(
  session: Session,
  target: string | undefined,
  options: TrafficOptions,
): AsyncGenerator<Line<Traffic>> {
  const { intervalMs = DEFAULT_INTERVAL_MS } = options;
  const mac = new Directory(session).resolve(target);
  const bySensor = new Map<string | undefined, { send: number; receive: number }>();
  let start: number | undefined;

  /** Several sensors overhear the same frames, so the one that caught most counts. */
  const closeInterval = (at: number): Line<Traffic> => {
    const most = (type: 'send' | 'receive'): number => Math.max(0, ...[...bySensor.values()].map((one) => one[type]));
    const line = toLine<Traffic>({ type: 'traffic', mac, sentBytes: most('send'), receivedBytes: most('receive') }, at);
    bySensor.clear();
    return line;
  };

  for await (const batch of observeTarget(session, mac, options, { needsSignal: false })) {
    for (const event of batch) {
      if (start !== undefined) {
        const elapsed = Math.max(0, Math.floor((event.at - start) / intervalMs));
        const shown = Math.min(elapsed, MOST_EMPTY_INTERVALS);
        for (let index = 0; index < shown; index++) yield closeInterval(start + index * intervalMs);
        start += elapsed * intervalMs;
      }
      if (isNotice(event)) yield noticeLine(event);
      if (event.type !== 'send' && event.type !== 'receive') continue;
      start ??= event.at;
      const bytes = bySensor.get(event.device) ?? { send: 0, receive: 0 };
      bytes[event.type] += event.bytes;
      bySensor.set(event.device, bytes);
    }
  }
  if (start !== undefined && bySensor.size > 0) yield closeInterval(start);
}
