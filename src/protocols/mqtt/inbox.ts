import { within } from '../../core/async.js';
import { Queue } from '../../core/queue.js';
import type { Broker, Message } from './broker.js';

/** Messages in order of arrival, for a question-and-answer exchange: open it, publish, then wait for the answer. */
export class Inbox {
  readonly #broker: Broker;
  readonly #queue = new Queue<Message>(100_000);
  readonly #stops: (() => void)[] = [];

  static async open(broker: Broker, filters: readonly string[], signal: AbortSignal): Promise<Inbox> {
    const inbox = new Inbox(broker);
    const subscribe = async (filter: string): Promise<void> => {
      inbox.#stops.push(await broker.subscribe(filter, (message) => inbox.#queue.push(message), signal));
    };
    const refusal = (await Promise.allSettled(filters.map(subscribe))).find(({ status }) => status === 'rejected');
    if (refusal?.status !== 'rejected') return inbox;
    inbox.close();
    throw refusal.reason;
  }

  private constructor(broker: Broker) {
    this.#broker = broker;
    this.#stops.push(broker.onLost((error) => this.#queue.fail(error)));
  }

  /** Reads messages until `pick` returns a value for one. It sees retained messages too, which confirm nothing. */
  async next<T>(signal: AbortSignal, pick: (message: Message) => T | undefined): Promise<T> {
    for (;;) {
      const value = pick(await this.#queue.shift(signal));
      if (value !== undefined) return value;
    }
  }

  /** Takes what has arrived so far. Call it before asking, so that an older message is not taken for the answer. */
  drain(): Message[] {
    return this.#queue.drain();
  }

  /** Takes what the broker had retained, with anything else that has arrived. */
  async stored(signal: AbortSignal): Promise<Message[]> {
    const messages: Message[] = [];
    for (let isFirst = true; ; isFirst = false) {
      await this.#broker.roundTrip(signal);
      const batch = this.drain();
      for (const message of batch) messages.push(message);
      if (!isFirst && !batch.some(({ retain }) => retain)) return messages;
    }
  }

  /** Takes everything that arrives in the next `ms`. */
  async collect(ms: number, signal: AbortSignal): Promise<Message[]> {
    const messages: Message[] = [];
    await within(ms, signal, (limited) => this.next(limited, (message) => void messages.push(message)));
    return messages;
  }

  onClose(listener: () => void): void {
    this.#stops.push(listener);
  }

  close(): void {
    for (const stop of this.#stops.splice(0)) stop();
  }
}
