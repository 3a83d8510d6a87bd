import { abortable } from '../../core/async.js';
import { stamp } from '../../core/events.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { Arrival } from '../../services/mqtt/subscribe.js';
import { describeNotice, type Output } from '../output.js';
import { stopSignal } from '../process.js';
import { toJson } from '../style.js';
import type { MessageFormat } from './format.js';

/** How much output may wait for a slow reader. */
const BACKLOG_BYTES = 32 * 1024 * 1024;
/** What one waiting write costs beyond its bytes. */
const WRITE_OVERHEAD_BYTES = 512;

/** Prints messages without ever waiting for the reader. What does not fit the backlog is dropped, and reported. */
export class MessagePrinter {
  /** How many messages the reader was too slow for. */
  dropped = 0;
  readonly #out: Output;
  readonly #format: MessageFormat;
  #unreported = 0;
  #backlog = 0;
  #onEmpty: () => void = () => {};

  constructor(out: Output, format: MessageFormat) {
    this.#out = out;
    this.#format = format;
    out.beginStream();
  }

  print(batch: Arrival[]): void {
    let messages: Message[] = [];
    for (const arrival of batch) {
      if ('payload' in arrival) messages.push(arrival);
      else {
        this.#printMessages(messages);
        messages = [];
        this.#printNotice(arrival);
      }
    }
    this.#printMessages(messages);
  }

  /** Waits until the reader has taken everything. */
  async flush(): Promise<void> {
    this.#reportDrops();
    if (this.#backlog > 0) await abortable(new Promise<void>((resolve) => (this.#onEmpty = resolve)), stopSignal);
  }

  #printMessages(messages: Message[]): void {
    if (messages.length === 0 || this.#out.quiet) return;
    if (this.#unreported === 0 && this.#backlog < BACKLOG_BYTES) {
      this.#write(this.#format(messages, new Date().toISOString()));
    } else {
      this.dropped += messages.length;
      this.#unreported += messages.length;
    }
  }

  #printNotice(notice: Exclude<Arrival, Message>): void {
    const line = stamp(notice);
    if (this.#out.json) this.#write(Buffer.from(`${toJson(line)}\n`));
    else if ('reason' in notice) this.#out.warn(`A message on ${notice.topic} was dropped: ${notice.reason}.`);
    else if (notice.type === 'gap')
      this.#out.warn(`Reconnected and resubscribed. Messages since ${notice.since} were missed.`);
    else this.#out.warn(describeNotice({ ...line, ...(notice.type === 'lost' && { device: 'The broker' }) }));
  }

  #reportDrops(): void {
    const count = this.#unreported;
    this.#unreported = 0;
    if (count > 0) this.#printNotice({ type: 'dropped', count });
  }

  #write(bytes: Buffer): void {
    const cost = bytes.length + WRITE_OVERHEAD_BYTES;
    this.#backlog += cost;
    process.stdout.write(bytes, () => {
      this.#backlog -= cost;
      // Going on only at half keeps a reader that is always a little slow from getting a notice for each batch.
      if (this.#backlog < BACKLOG_BYTES / 2) this.#reportDrops();
      if (this.#backlog === 0) this.#onEmpty();
    });
  }
}
