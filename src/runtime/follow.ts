import { setMaxListeners } from 'node:events';
import { abortable, mapLimit, onAbort, within } from '../core/async.js';
import { EspctlError, EXIT_CODES, isUnreachable } from '../core/errors.js';
import { type Stamped, type StreamEvent, type StreamNotice, stamp } from '../core/events.js';
import { type ErrorReport, reportError } from '../core/outcome.js';
import { Queue } from '../core/queue.js';
import { NO_DEADLINE } from '../core/step.js';
import type { Capabilities, CapabilityName } from '../drivers/capabilities/index.js';
import type { DeviceContext } from '../drivers/context.js';
import { reconnectState } from '../drivers/reconnect-state.js';
import { concurrencyFor } from './concurrency.js';
import { createDeviceContext, type Selected } from './device-context.js';
import { REROUTED, RecordWatcher } from './record-watcher.js';
import { type Candidate, isReady, resolveDevices } from './resolve.js';
import type { Need } from './select.js';
import type { Session } from './session.js';
import type { Task } from './task.js';

const FIRST_RETRY_MS = 500;
const SLOWEST_RETRY_MS = 10_000;
const QUEUED_EVENTS = 100_000;

/** What to listen to on each device. */
export interface StreamSource<Name extends CapabilityName, E extends StreamEvent> extends Need {
  capability: Name;
  /** Ends the stream after this long, counted from when the devices are connected. */
  forMs?: number;
  /** Goes on when no device can be reached at the start. Any other failure still ends the stream. */
  waitsForDevices?: boolean;
  /** The longest pause between two attempts to connect. */
  slowestRetryMs?: number;
  /** Resolves once it is listening. It is called again, with a new context, after every loss. */
  listen(
    capability: Capabilities[Name],
    context: DeviceContext & Task,
    emit: (event: E) => void,
    signal: AbortSignal,
  ): Promise<void>;
}

export type Line<E extends StreamEvent> = Stamped<E | StreamNotice>;

/**
 * Merges the events of the selected devices. A device that goes away produces a `lost` line, and a `gap` line when it is
 * back. A new cause of failure produces another `lost` line. Each reconnect uses the stored record and secrets as they
 * are then. It throws when no device can be reached at the start.
 */
export async function* follow<Name extends CapabilityName, E extends StreamEvent>(
  session: Session,
  source: StreamSource<Name, E>,
  chosen?: readonly Candidate[],
): AsyncGenerator<Line<E>> {
  const candidates = (chosen ?? (await resolveDevices(session, source))).filter((one) => isReady(one) || !one.ok);
  const queue = new Queue<Line<E>>(QUEUED_EVENTS);
  const end = new AbortController();
  const ended = new EspctlError('INTERRUPTED', 'The stream has ended.');
  const stopListening = onAbort(session.signal, () => end.abort(session.signal.reason));
  setMaxListeners(0, end.signal);
  const stream = { session, records: new RecordWatcher(session), queue, end: end.signal };
  const followers: Promise<void>[] = [];
  let timer: NodeJS.Timeout | undefined;
  try {
    await firstConnection(session, candidates, async (candidate) => {
      if (end.signal.aborted) return undefined;
      if (isReady(candidate)) {
        return new Promise((onAttempt) => followers.push(keepListening(stream, candidate, source, onAttempt)));
      }
      if (candidate.error) queue.push(stamp({ type: 'lost', error: candidate.error }, candidate.device));
      return candidate.error;
    }).catch((error: unknown) => {
      if (!source.waitsForDevices || !isUnreachable(error) || !candidates.some(isReady)) throw error;
    });
    if (source.forMs !== undefined) timer = setTimeout(() => end.abort(ended), source.forMs);
    for (;;) {
      yield await queue.shift(end.signal);
      const count = queue.takeDropped();
      if (count > 0) yield stamp({ type: 'dropped', count });
    }
  } catch (error) {
    if (error !== ended) throw error;
    yield* queue.drain();
  } finally {
    clearTimeout(timer);
    stopListening();
    end.abort(ended);
    await Promise.all(followers);
  }
}

/** Starts every device, and resolves as soon as one listens, so that a dead one delays no other. */
function firstConnection(
  session: Session,
  candidates: readonly Candidate[],
  start: (candidate: Candidate) => Promise<ErrorReport | undefined>,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const concurrency = concurrencyFor(session, candidates.length);
    mapLimit(candidates, concurrency, async (candidate) => (await start(candidate)) ?? void resolve()).then(
      (errors) => {
        const worst = errors.find((error) => error && EXIT_CODES[error.code] === 4) ?? errors[0];
        if (worst) reject(new EspctlError(worst.code, worst.message, { hint: worst.hint }));
        else resolve();
      },
      reject,
    );
  });
}

/** Every way in which a device can be away is one cause, so that one outage produces one line. */
function causeOf({ code, message }: ErrorReport, context: DeviceContext): string {
  if (code === 'BROKER_UNREACHABLE' || (code === 'CONNECTION_LOST' && context.hasLostBroker)) return 'broker';
  return EXIT_CODES[code] === 3 ? 'device' : `${code} ${message}`;
}

/** What the devices of one stream share. */
interface Stream<E extends StreamEvent> {
  session: Session;
  records: RecordWatcher;
  queue: Queue<Line<E>>;
  end: AbortSignal;
}

async function keepListening<Name extends CapabilityName, E extends StreamEvent>(
  { session, records, queue, end }: Stream<E>,
  selected: Selected,
  source: StreamSource<Name, E>,
  onAttempt: (error: ErrorReport | undefined) => void,
): Promise<void> {
  const emit = (event: E | StreamNotice): void => queue.push(stamp(event, selected.name));
  let device = selected;
  let outage: { since: string; cause: string } | undefined;
  let retryMs = FIRST_RETRY_MS;
  const reportLoss = (thrown: unknown, context: DeviceContext): void => {
    const error = reportError(thrown);
    onAttempt(error);
    if (outage && thrown === REROUTED) return;
    const cause = causeOf(error, context);
    if (cause !== outage?.cause && !end.aborted) emit({ type: 'lost', error });
    outage = { since: outage?.since ?? new Date().toISOString(), cause };
  };
  /** A change to the store ends the pause, since it may be the fix. */
  const pause = async (): Promise<void> => {
    let stop = (): void => {};
    const changed = new Promise<void>((resolve) => {
      stop = records.onChange(resolve);
    });
    await within(retryMs, end, (signal) => abortable(changed, signal)).catch(() => {});
    stop();
    retryMs = Math.min(retryMs * 2, source.slowestRetryMs ?? SLOWEST_RETRY_MS);
  };
  while (!end.aborted) {
    const context = createDeviceContext(session, device);
    const onAway = (error: EspctlError): void => reportLoss(error, context);
    Object.assign(context.shared(reconnectState), { awaitsReturn: outage !== undefined, onAway });
    const listening = async (signal: AbortSignal): Promise<void> => {
      await source.listen(await context.use(source.capability), context, emit, signal);
      signal.throwIfAborted();
      onAttempt(undefined);
      // Listening through a broker proves nothing about the device, unless it waited for the device's return.
      const isSeen = outage?.cause === 'device' || !device.routes.mqtt;
      if (isSeen) context.noteSeen();
      if (outage) emit({ type: 'gap', since: outage.since });
      [outage, retryMs] = [undefined, FIRST_RETRY_MS];
      await context.step(signal, NO_DEADLINE, async (signal) => {
        const loss = await abortable(context.lost, signal);
        if (isSeen && !context.hasLostBroker) context.noteSeen();
        reportLoss(loss, context);
        // Stay subscribed: a broker may report a quick restart only when the device is already back and publishing.
        await pause();
      });
    };
    try {
      await context.run((signal) => abortable(Promise.race([listening(signal), records.untilRerouted(context)]), end));
    } catch (error) {
      reportLoss(error, context);
      if (error !== REROUTED) await pause();
    }
    if (end.aborted) return;
    records.refresh();
    device = records.current(device);
  }
}
