import { sleep, withTimeout } from '../../core/async.js';
import { toEspctlError } from '../../core/errors.js';
import { Broker, type Message } from '../../protocols/mqtt/broker.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import type { BrokerConfig } from '../../protocols/mqtt/url.js';
import { encodeFrame, type Frame } from '../../protocols/muserial/frame.js';

/** What this end of the link is called. The board puts it in front of each topic that it sends. */
const NODE = 'espctl';
const PING_EVERY_MS = 5000;
const LINK_TIMEOUT_MS = 10_000;
const RETRY_MS = 1000;

export interface BridgeOptions {
  broker: BrokerConfig;
  timeoutMs: number;
  /** The board's name on the broker, if not the one in its pings. */
  client?: string;
  send(bytes: Buffer): void;
  /** Hears of each message that goes to the board. */
  onSent(topic: string, text: string): void;
  onState(client: string, state: 'connected' | 'disconnected'): void;
  warn(text: string): void;
}

/** Plays the WiFi half of a MuSerial pair, so that the board on the port appears on a broker as a muwerk device. */
export class MuSerialBridge {
  readonly #options: BridgeOptions;
  readonly #signal: AbortSignal;
  readonly #pinger: NodeJS.Timeout;
  #silence: NodeJS.Timeout | undefined;
  #blockNumber = 0;
  /** The board's name in its pings. */
  #peer: string | undefined;
  #isLinked = false;
  #broker: Broker | undefined;
  /** What the board says right after its first ping waits for this. */
  #firstTry: Promise<void> | undefined;

  /** It runs until {@link close}; `signal` must have aborted by then. */
  constructor(options: BridgeOptions, signal: AbortSignal) {
    this.#options = options;
    this.#signal = signal;
    const ping = (): unknown =>
      this.#send({ kind: 'ping', clock: Math.floor(Date.now() / 1000).toString(15), node: NODE });
    this.#pinger = setInterval(ping, PING_EVERY_MS);
    ping();
  }

  receive(frame: Frame): void {
    if (frame.kind === 'ping' && this.#peer === undefined) this.#meet(frame.node);
    if (this.#peer === undefined) return;
    clearTimeout(this.#silence);
    this.#silence = setTimeout(() => this.#setLinked(false), LINK_TIMEOUT_MS);
    this.#setLinked(true);
    if (frame.kind === 'message') this.#forwardToBroker(frame.topic, frame.text);
  }

  async close(): Promise<void> {
    clearInterval(this.#pinger);
    clearTimeout(this.#silence);
    this.#isLinked = false;
    await this.#announce();
    await this.#broker?.close();
  }

  get #client(): string {
    return this.#options.client ?? this.#peer ?? '';
  }

  get #stateTopic(): string {
    return `omu/${this.#client}/mqtt/state`;
  }

  #meet(peer: string): void {
    if (!isClientName(this.#options.client ?? peer)) {
      this.#options.warn(`The board's name "${peer}" cannot be part of a topic. Give it one with --name.`);
      return;
    }
    this.#peer = peer;
    this.#firstTry = new Promise((tried) => this.#stayConnected(tried).catch(() => {}));
  }

  /** A connection of its own, because its will speaks for this board. */
  async #stayConnected(tried: () => void): Promise<void> {
    const { broker: config, timeoutMs, warn } = this.#options;
    const will = { topic: this.#stateTopic, payload: 'disconnected', retain: true };
    for (let hasWarned = false; ; await sleep(RETRY_MS, this.#signal)) {
      try {
        const broker = await withTimeout(timeoutMs, this.#signal, async (signal) => {
          this.#broker = await Broker.connect(config, signal, { will });
          for (const prefix of new Set([`${this.#client}/`, 'mu/'])) {
            await this.#broker.subscribe(`${prefix}#`, (message) => this.#forwardToBoard(prefix, message), signal);
          }
          return this.#broker;
        }).finally(tried);
        hasWarned = false;
        await this.#announce();
        throw await new Promise((lost) => broker.onLost(lost));
      } catch (error) {
        this.#signal.throwIfAborted();
        await this.#broker?.close();
        if (!hasWarned) warn(`${toEspctlError(error).message} Trying again.`);
        hasWarned = true;
      }
    }
  }

  #setLinked(isLinked: boolean): void {
    if (isLinked === this.#isLinked) return;
    this.#isLinked = isLinked;
    void this.#announce();
  }

  async #announce(): Promise<void> {
    const state = this.#isLinked ? 'connected' : 'disconnected';
    if (await this.#publish(this.#stateTopic, state, true)) this.#options.onState(this.#client, state);
  }

  /** On muwerk's bus, `!topic` is for the broker as it stands, and `!!topic` is retained too. */
  #forwardToBroker(received: string, text: string): void {
    const topic = received.replace(new RegExp(`^(${NODE})?/`), '');
    const onBroker = topic.startsWith('!') ? topic.replace(/^!!?/, '') : `omu/${this.#client}/${topic}`;
    if (isTopic(onBroker)) void this.#firstTry?.then(() => this.#publish(onBroker, text, topic.startsWith('!!')));
  }

  /** A retained command is an old one, and would run again at every reconnect. */
  #forwardToBoard(prefix: string, { topic, payload, retain }: Message): void {
    if (retain || !topic.startsWith(prefix)) return;
    const message = { topic: `${this.#peer}/${topic.slice(prefix.length)}`, text: payload.toString() };
    if (this.#send({ kind: 'message', ...message })) this.#options.onSent(message.topic, message.text);
    else this.#options.warn(`The message on ${topic} was dropped: MuSerial carries only text, up to 1023 bytes.`);
  }

  async #publish(topic: string, text: string, retain: boolean): Promise<boolean> {
    if (!this.#broker?.isOpen) return false;
    try {
      // On a deadline of its own, since the last word is said after the stream has ended.
      await this.#broker.publish(topic, text, AbortSignal.timeout(this.#options.timeoutMs), { retain });
      return true;
    } catch {
      this.#options.warn(`The broker did not take the message on ${topic}.`);
      return false;
    }
  }

  #send(frame: Frame): boolean {
    const bytes = encodeFrame(frame, this.#blockNumber++);
    if (bytes) this.#options.send(bytes);
    return bytes !== undefined;
  }
}

export function isClientName(name: string): boolean {
  return isTopic(name) && !/^\$|\/|^omu$/.test(name);
}
