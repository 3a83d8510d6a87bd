import { type Stamped, type StreamEvent, stamp } from '../../core/events.js';
import type { CrashFrame } from './addr2line.js';
import type { CrashDecoder } from './decoder.js';

/** A crash report that has no last line is over after this long. It is enough for a stack dump at 115200 baud. */
export const CRASH_REPORT_MS = 1500;

/** Passes a stream of log lines on, and adds the frames of each crash. `createDecoder` is called for each device. */
export async function* withCrashFrames<E extends Stamped<StreamEvent>>(
  events: AsyncGenerator<E>,
  textOf: (event: E) => string | undefined,
  createDecoder: (device: string) => CrashDecoder,
): AsyncGenerator<E | Stamped<CrashFrame>> {
  const decoders = new Map<string, CrashDecoder>();
  let timer: NodeJS.Timeout | undefined;
  let overdue: Promise<undefined> | undefined;
  async function* flushAll(): AsyncGenerator<Stamped<CrashFrame>> {
    overdue = undefined;
    for (const [device, decoder] of decoders) yield* (await decoder.flush()).map((frame) => stamp(frame, device));
  }
  try {
    for (let next = events.next(); ; ) {
      const result = await (overdue ? Promise.race([overdue, next]) : next);
      if (!result || result.done) {
        yield* flushAll();
        if (result) return;
        continue;
      }
      const event = result.value;
      yield event;
      const { device = '', type } = event;
      const decoder = decoders.get(device) ?? createDecoder(device);
      decoders.set(device, decoder);
      const frames = await (type === 'lost' ? decoder.lose() : decoder.read(textOf(event) ?? ''));
      yield* frames.map((frame) => stamp(frame, device));
      if (decoder.isCollecting) {
        overdue ??= new Promise((resolve) => {
          timer = setTimeout(() => resolve(undefined), CRASH_REPORT_MS);
        });
      } else if (![...decoders.values()].some(({ isCollecting }) => isCollecting)) {
        clearTimeout(timer);
        overdue = undefined;
      }
      next = events.next();
      // It is awaited on the next turn, which may be after a flush.
      next.catch(() => {});
    }
  } finally {
    clearTimeout(timer);
    // A source that is waiting for a line ends only with the run, so this does not wait for it.
    events.return(undefined).catch(() => {});
  }
}
