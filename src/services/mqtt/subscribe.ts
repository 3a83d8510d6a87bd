import { abortable, sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import type { StreamNotice } from '../../core/events.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { reportError } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import { count } from '../../core/text.js';
import type { Broker, Message, Qos } from '../../protocols/mqtt/broker.js';
import { sharedFilter } from '../../protocols/mqtt/share.js';
import { checkFilter, FilterTree } from '../../protocols/mqtt/topic.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, inTime, withBroker } from './connection.js';

const FIRST_RETRY_MS = 200;
const SLOWEST_RETRY_MS = 2000;
const SILENCE_HINT =
  "Check the topic, and the broker's access list: mosquitto grants a forbidden filter and is silent.";

export interface Subscription {
  filters: string[];
  /** The subscribers of one group get each message once between them. */
  group?: string;
  /** Messages that match one of these are left out. */
  except?: string[];
  qos: Qos;
  skipRetained?: boolean;
  /** Ends the stream after this many messages. */
  count?: number;
  /** Ends it this long after the subscription was granted. */
  forMs?: number;
}

/** A message that was discarded unread. */
export type TooLarge = { type: 'dropped'; count: 1; topic: string; reason: string };
export type Arrival = Message | StreamNotice | TooLarge;

/**
 * Returns what arrives, in batches. It throws when the broker cannot be reached at the start, or refuses us later. A
 * broker that goes away gives a `lost` notice, and a `gap` once the filters are granted again.
 * Take each batch at once: it does not wait for its reader, because a broker would then drop messages and not say so.
 */
export async function* subscribe(
  session: Session,
  connection: Connection,
  subscription: Subscription,
): AsyncGenerator<Arrival[]> {
  const subscriber = new Subscriber(session, subscription);
  const listening = subscriber.run(connection);
  try {
    for (let batch = await subscriber.next(); batch; batch = await subscriber.next()) yield batch;
  } finally {
    subscriber.end();
    await listening;
  }
}

const ENDED = new EspctlError('INTERRUPTED', 'The stream has ended.');

class Subscriber {
  readonly #session: Session;
  readonly #subscription: Subscription;
  readonly #unwanted = new FilterTree<string>();
  readonly #queue = new Queue<Arrival>(Number.POSITIVE_INFINITY);
  readonly #over = new AbortController();
  #received = 0;
  #hasListened = false;
  #lostAt: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(session: Session, subscription: Subscription) {
    this.#session = session;
    this.#subscription = subscription;
    subscription.filters.forEach(checkFilter);
    for (const filter of subscription.except ?? []) this.#unwanted.add(checkFilter(filter), filter);
  }

  /** The next batch, or undefined at the end. */
  async next(): Promise<Arrival[] | undefined> {
    try {
      return [await this.#queue.shift(this.#session.signal)].concat(this.#queue.drain());
    } catch (error) {
      if (error === ENDED) return undefined;
      throw error;
    }
  }

  end(reason: unknown = ENDED): void {
    clearTimeout(this.#timer);
    this.#queue.fail(reason);
    this.#over.abort(ENDED);
  }

  /** Connects, and connects again, until the end. */
  async run(connection: Connection): Promise<void> {
    const { signal } = this.#over;
    for (let retryMs = FIRST_RETRY_MS; !signal.aborted; retryMs = Math.min(retryMs * 2, SLOWEST_RETRY_MS)) {
      const error = await this.#connect(connection).catch((thrown: unknown) => thrown);
      if (signal.aborted) return;
      if (!this.#hasListened || !isUnreachable(error)) return this.end(error);
      if (this.#lostAt === undefined) {
        this.#queue.push({ type: 'lost', error: reportError(error) });
        [this.#lostAt, retryMs] = [new Date().toISOString(), FIRST_RETRY_MS];
      }
      await sleep(retryMs, signal).catch(() => {});
    }
  }

  /** A reconnect uses the login that is stored by then. */
  async #connect(connection: Connection): Promise<EspctlError> {
    const config = (this.#hasListened && connection.reread?.()) || connection.broker;
    const current = { ...connection, broker: config };
    return withBroker(this.#session, current, (broker) => this.#listen(broker), this.#over.signal);
  }

  /** Returns the reason why the connection ended. */
  async #listen(broker: Broker): Promise<EspctlError> {
    const { group, qos, forMs } = this.#subscription;
    const filters = this.#subscription.filters.map((filter) => sharedFilter(broker, filter, group));
    const reason = `it is over the limit of ${formatBytes(LIMITS.documentBytes)}`;
    const listener = {
      onMessage: (message: Message) => this.#take(message),
      onTooLarge: (topic: string) => this.#queue.push({ type: 'dropped', count: 1, topic, reason }),
    };
    await inTime(this.#session, (signal) => broker.listen(filters, qos, listener, signal), this.#over.signal);
    this.#closeGap();
    if (!this.#hasListened && forMs !== undefined) this.#timer = setTimeout(() => this.#timeIsUp(forMs), forMs);
    this.#hasListened = true;
    return abortable(new Promise((lost) => broker.onLost(lost)), this.#over.signal);
  }

  #closeGap(): void {
    if (this.#lostAt !== undefined) this.#queue.push({ type: 'gap', since: this.#lostAt });
    this.#lostAt = undefined;
  }

  #take(message: Message): void {
    const { skipRetained, except, count: wanted } = this.#subscription;
    if (this.#over.signal.aborted || (skipRetained && message.retain)) return;
    if (except && this.#unwanted.match(message.topic).length > 0) return;
    this.#closeGap();
    this.#queue.push(message);
    if (++this.#received === wanted) this.end();
  }

  #timeIsUp(forMs: number): void {
    const { count: wanted } = this.#subscription;
    const time = formatDuration(forMs);
    if (wanted !== undefined) {
      const shortfall = `${this.#received} of ${count(wanted, 'message')} arrived within ${time}.`;
      this.end(new EspctlError('TIMEOUT', shortfall, { hint: SILENCE_HINT }));
    } else if (this.#lostAt !== undefined) {
      this.end(new EspctlError('CONNECTION_LOST', `The broker was still away after ${time}.`));
    } else {
      if (this.#received === 0) this.#session.ui.warn(`No message arrived within ${time}. ${SILENCE_HINT}`);
      this.end();
    }
  }
}
