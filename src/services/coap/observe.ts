import { onAbort, sleep } from '../../core/async.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import { type Stamped, type StreamNotice, stamp } from '../../core/events.js';
import { reportError } from '../../core/outcome.js';
import type { Channel } from '../../protocols/coap/channel.js';
import { type Message, numberOf } from '../../protocols/coap/message.js';
import { Observation } from '../../protocols/coap/observation.js';
import type { Request } from '../../protocols/coap/transfer.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, checkSecurity, connect, newTask } from './connection.js';
import { type Reply, toReply } from './reply.js';

export type Notification = { type: 'notification' } & Reply;
type Line = Stamped<Notification | StreamNotice>;

export interface Watch extends Pick<Request, 'accept' | 'blockSize'> {
  /** Ends after this many values, the first included. */
  count?: number;
  /** Ends this long after the first value. */
  forMs?: number;
}

const RETRY_MS = 2000;

/** Returns a resource's value and then each new one. A server that goes away gives `lost`, and `gap` when it is back. */
export async function* observe(session: Session, connection: Connection, watch: Watch): AsyncGenerator<Line> {
  checkSecurity(connection);
  const end = new AbortController();
  const timeIsUp = new EspctlError('INTERRUPTED', 'The stream has ended.');
  const stopListening = onAbort(session.signal, () => end.abort(session.signal.reason));
  let timer: NodeJS.Timeout | undefined;
  let seen = 0;
  try {
    for await (const line of persist(() => follow(session, connection, watch, end.signal), end.signal)) {
      if (watch.forMs !== undefined) timer ??= setTimeout(() => end.abort(timeIsUp), watch.forMs);
      yield line;
      if (line.type === 'notification' && ++seen === watch.count) return;
    }
  } catch (error) {
    if (error !== timeIsUp) throw error;
    if (watch.count !== undefined) throw new EspctlError('TIMEOUT', `Only ${seen} of ${watch.count} values came.`);
  } finally {
    clearTimeout(timer);
    stopListening();
  }
}

/** Starts the stream again whenever the server is away, provided that it has been there. */
async function* persist(open: () => AsyncIterable<Line>, signal: AbortSignal): AsyncGenerator<Line> {
  let since: string | undefined;
  let isLost = false;
  for (;;) {
    try {
      for await (const line of open()) {
        if (isLost && since) yield stamp({ type: 'gap', since });
        isLost = false;
        since = line.time;
        yield line;
      }
    } catch (error) {
      signal.throwIfAborted();
      if (since === undefined || !isUnreachable(error)) throw error;
      if (!isLost) yield stamp({ type: 'lost', error: reportError(error) });
      isLost = true;
    }
    await sleep(RETRY_MS, signal);
  }
}

/** One connection's worth of values. It ends only by throwing. */
async function* follow(
  session: Session,
  connection: Connection,
  watch: Watch,
  signal: AbortSignal,
): AsyncGenerator<Line> {
  const { url } = connection;
  let channel: Channel | undefined;
  let observation: Observation | undefined;
  const register = (): Promise<[Observation, Message]> => {
    const task = newTask(session, connection);
    return task.run(async (attempt) => {
      channel ??= await connect(task, connection, attempt);
      observation ??= new Observation(channel, { ...watch, method: 'GET', url });
      return [observation, await observation.register(attempt)];
    }, signal);
  };
  try {
    for (let last: Buffer | undefined; ; ) {
      const [registered, present] = await register();
      for (let message: Message | undefined = present; message; message = await registered.next(signal)) {
        const reply = toReply(message);
        const count = registered.takeDropped();
        if (count > 0) yield stamp({ type: 'dropped', count });
        // Registering again returns the current value, which is reported only if it changed.
        if (message !== present || !last?.equals(reply.payload)) yield stamp({ type: 'notification', ...reply });
        if (numberOf(message, 'Observe') === undefined) throw notObserved(url.href, last === undefined);
        last = reply.payload;
      }
    }
  } finally {
    observation?.cancel();
    await channel?.close();
  }
}

function notObserved(href: string, isAtStart: boolean): EspctlError {
  const message = isAtStart ? `${href} cannot be observed.` : `The server has ended the observation of ${href}.`;
  return new EspctlError('REFUSED', message, { hint: '`espctl coap discover` shows which resources can.' });
}
