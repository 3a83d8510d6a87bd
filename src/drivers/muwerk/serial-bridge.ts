import { sleep, withTimeout } from '../../core/async.js';
import { toEspctlError } from '../../core/errors.js';
import { redact } from '../../core/secrets.js';
import { Broker, type Message } from '../../protocols/mqtt/broker.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import type { BridgeTarget, BusEvent, BusMonitor, SerialBus } from '../../protocols/serial/bus.js';
import { encodeFrame, type Frame, FrameReader } from './serial-frame.js';

/** The name of this end of the link. The board puts it in front of each topic that it sends. */
const NODE = 'espctl';
const PING_EVERY_MS = 5000;
const LINK_TIMEOUT_MS = 10_000;
const RETRY_MS = 1000;

type BridgeOptions = BusMonitor & BridgeTarget;

export const isClientName = (name: string): boolean => isTopic(name) && !/^\$|\/|^omu$/.test(name);

/** Without a broker it only listens, so it can tap the wire between two boards. */
export const attach: SerialBus['attach'] = (monitor, target, signal) => {
  const bridge = target && new MuSerialBridge({ ...monitor, ...target }, signal);
  const reader = new FrameReader();
  monitor.serial.on('data', (chunk) => {
    for (const frame of reader.push(chunk)) {
      monitor.emit(eventOf(frame));
      if (frame !== 'damaged' && !signal.aborted) bridge?.receive(frame);
    }
  });
  return () => bridge?.close();
};

function eventOf(frame: Frame | 'damaged', direction: 'in' | 'out' = 'in'): BusEvent {
  if (frame === 'damaged') return { type: 'damaged' };
  if (frame.kind === 'ping') return { type: 'ping', node: frame.node };
  return { type: 'message', direction, topic: frame.topic, text: redact(frame.text) };
}

/** Acts as the WiFi half of a MuSerial pair, so that the board on the port appears on a broker as a muwerk device. */
class MuSerialBridge {
  readonly #options: BridgeOptions;
  readonly #signal: AbortSignal;
  readonly #pinger: NodeJS.Timeout;
  #silence: NodeJS.Timeout | undefined;
  #blockNumber = 0;
  /** The board's name in its pings. */
  #peer: string | undefined;
  #isLinked = false;
  #broker: Broker | undefined;
  /** Messages that follow the first ping wait for the first attempt to connect. */
  #firstTry: Promise<void> | undefined;

  constructor(options: BridgeOptions, signal: AbortSignal) {
    this.#options = options;
    this.#signal = signal;
    const ping = (): unknown =>
      this.#send({ kind: 'ping', clock: Math.floor(Date.now() / 1000).toString(15), node: NODE });
    this.#pinger = setInterval(ping, PING_EVERY_MS);
    ping();
  }

  receive(frame: Frame): void {
    if (frame.kind === 'ping' && this.#peer === undefined) this.#onFirstPing(frame.node);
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

  #onFirstPing(peer: string): void {
    if (!isClientName(this.#options.client ?? peer)) {
      this.#options.warn(`The board's name "${peer}" cannot be part of a topic. Choose another with --name.`);
      return;
    }
    this.#peer = peer;
    this.#firstTry = new Promise((tried) => this.#stayConnected(tried).catch(() => {}));
  }

  /** Uses its own connection, because the last will belongs to this board. */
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
    if (await this.#publish(this.#stateTopic, state, true))
      this.#options.emit({ type: 'bridge', client: this.#client, state });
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
    const frame: Frame = { kind: 'message', topic: `${this.#peer}/${topic.slice(prefix.length)}`, text: `${payload}` };
    if (this.#send(frame)) this.#options.emit(eventOf(frame, 'out'));
    else this.#options.warn(`The message on ${topic} was dropped: MuSerial carries only text, up to 1023 bytes.`);
  }

  async #publish(topic: string, text: string, retain: boolean): Promise<boolean> {
    if (!this.#broker?.isOpen) return false;
    try {
      // Has its own deadline, because the last state is published after the stream has ended.
      await this.#broker.publish(topic, text, AbortSignal.timeout(this.#options.timeoutMs), { retain });
      return true;
    } catch {
      this.#options.warn(`The broker did not accept the message on ${topic}.`);
      return false;
    }
  }

  #send(frame: Frame): boolean {
    const bytes = encodeFrame(frame, this.#blockNumber++);
    if (bytes) this.#options.serial.send(bytes);
    return bytes !== undefined;
  }
}
