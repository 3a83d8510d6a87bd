import { within } from '../../core/async.js';
import type { Channel, Outgoing } from './channel.js';
import { type Message, numberOf, numberOption } from './message.js';
import { download, openingOptions, type Request } from './transfer.js';

const REGISTER = 0;
const DEREGISTER = 1;
const DEFAULT_MAX_AGE_S = 60;
const LONGEST_MAX_AGE_S = 86_400;
/** How long after a value's Max-Age its successor may still be on its way. */
const GRACE_MS = 3000;
// RFC 7641, section 3.4.
const SEQUENCE_MASK = 0xffffff;
const SEQUENCE_LIFETIME_MS = 128_000;

/** Follows one resource. Each value comes whole, and never after a newer one. */
export class Observation {
  readonly #channel: Channel;
  readonly #request: Request;
  #latest = { sequence: 0, time: 0, freshForMs: 0 };

  constructor(channel: Channel, request: Request) {
    this.#channel = channel;
    this.#request = request;
  }

  /** Registers, or registers again, and returns the present value. */
  async register(signal: AbortSignal): Promise<Message> {
    return this.#complete(await this.#channel.exchange(this.#asking(REGISTER), signal), signal);
  }

  /** Returns undefined when the last value has outlived its Max-Age, as happens when a server restarts. */
  async next(signal: AbortSignal): Promise<Message | undefined> {
    for (;;) {
      const { notifications } = this.#channel;
      const message = await within(this.#latest.freshForMs, signal, (waiting) => notifications.shift(waiting));
      if (!message) return undefined;
      if (this.#isNewer(message)) return this.#complete(message, signal);
    }
  }

  /** How many notifications the reader was too slow for since the last call. */
  takeDropped(): number {
    return this.#channel.notifications.takeDropped();
  }

  cancel(): void {
    this.#channel.sendOnce(this.#asking(DEREGISTER));
  }

  #asking(observe: number): Outgoing {
    const options = [...openingOptions(this.#request), ...numberOption('Observe', observe)];
    return { code: this.#request.method, options, token: this.#channel.observeToken };
  }

  #isNewer(message: Message): boolean {
    const sequence = numberOf(message, 'Observe');
    if (sequence === undefined || performance.now() - this.#latest.time > SEQUENCE_LIFETIME_MS) return true;
    const ahead = (sequence - this.#latest.sequence) & SEQUENCE_MASK;
    return ahead > 0 && ahead <= SEQUENCE_MASK / 2;
  }

  async #complete(first: Message, signal: AbortSignal): Promise<Message> {
    const maxAgeS = Math.min(numberOf(first, 'Max-Age') ?? DEFAULT_MAX_AGE_S, LONGEST_MAX_AGE_S);
    const sequence = numberOf(first, 'Observe');
    this.#latest = { sequence: sequence ?? 0, time: performance.now(), freshForMs: maxAgeS * 1000 + GRACE_MS };
    const whole = await download(this.#channel, this.#request, first, signal);
    // A download that had to start again has lost the option that says the observation goes on.
    const others = whole.options.filter(({ name }) => name !== 'Observe');
    return { ...whole, options: [...others, ...numberOption('Observe', sequence)] };
  }
}
