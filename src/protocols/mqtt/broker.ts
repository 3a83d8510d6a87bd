import type { ErrorWithSubackPacket, IDisconnectPacket, IPublishPacket, MqttClient } from 'mqtt';
import { abortable, explainTimeout, onAbort } from '../../core/async.js';
import { EspctlError, messageOf } from '../../core/errors.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { listed } from '../../core/text.js';
import { trace } from '../../core/trace.js';
import { type ConnectOptions, connectClient, reasonCode } from './connect.js';
import { checkFilter, checkTopic, FilterTree } from './topic.js';
import { type BrokerConfig, formatBrokerUrl } from './url.js';
import type { Wire } from './wire.js';

export type Qos = 0 | 1 | 2;

export interface Message {
  topic: string;
  payload: Buffer;
  /** True for a message that the broker had stored. It says nothing about the present. */
  retain: boolean;
}

export type MessageHandler = (message: Message) => void;

export interface Listener {
  onMessage: MessageHandler;
  /** A message over the size limit was discarded. */
  onTooLarge(topic: string): void;
}

/** From here on, the code that answers a filter is a refusal. */
const FAILURE = 0x80;

interface Subscription {
  id: number;
  handlers: Set<MessageHandler>;
  unlist(): void;
}

const NOT_AUTHORISED = 135;
const GOODBYE_MS = 500;
/** What mosquitto allows a client that speaks MQTT 3.1.1. */
const USUAL_WINDOW = 20;

/** The reasons for hanging up that a user can act on. */
const DISMISSALS: Record<number, string> = {
  135: 'this client is not authorised',
  139: 'it is shutting down',
  142: 'another client connected with the same id',
  149: 'the message is larger than it allows',
  154: 'it does not retain messages',
  155: 'it does not offer that QoS',
};

function traceMessage({ topic, payload, retain }: Message): void {
  trace('mqtt', () => `< ${topic}${retain ? ' (retained)' : ''} ${payload.subarray(0, 2000)}`);
}

/** One connection to a broker. Every operation ends: with its acknowledgement, its signal or the connection. */
export class Broker {
  readonly config: BrokerConfig;
  /** Without the password. */
  readonly url: string;
  readonly #client: MqttClient;
  readonly #gone = new AbortController();
  readonly #lossListeners = new Set<(error: EspctlError) => void>();
  readonly #subscriptions = new Map<string, Subscription>();
  readonly #leaving = new Map<string, Promise<unknown>>();
  readonly #tree = new FilterTree<Subscription>();
  readonly #takesSubscriptionIds: boolean;
  #lastSubscriptionId = 0;

  static async connect(config: BrokerConfig, signal: AbortSignal, options: ConnectOptions = {}): Promise<Broker> {
    return new Broker(config, await connectClient(config, options, signal));
  }

  private constructor(config: BrokerConfig, client: MqttClient) {
    this.config = config;
    this.url = formatBrokerUrl(config);
    this.#client = client;
    this.#takesSubscriptionIds =
      this.version === 5 && client.serverProperties?.subscriptionIdentifiersAvailable !== false;
    client.on('message', (topic, payload, packet) => this.#deliver({ topic, payload, retain: packet.retain }, packet));
    client.on('disconnect', (packet) => this.#lose(packet));
    client.on('close', () => this.#lose());
    client.on('error', () => this.#lose());
  }

  /** 4 is MQTT 3.1.1, on which a broker does not say that it denied a publish. */
  get version(): number {
    return this.#client.options.protocolVersion ?? 4;
  }

  /** How many publishes may be unacknowledged at once. */
  get window(): number {
    return Math.min(this.#client.serverProperties?.receiveMaximum ?? USUAL_WINDOW, 256);
  }

  get isOpen(): boolean {
    return !this.#gone.signal.aborted;
  }

  /** Calls back when the connection ends. Returns a function that stops listening. */
  onLost(listener: (error: EspctlError) => void): () => void {
    if (this.isOpen) this.#lossListeners.add(listener);
    else listener(this.#gone.signal.reason);
    return () => this.#lossListeners.delete(listener);
  }

  /** Resolves when the broker has the message. QoS defaults to 1, so that a denial is reported. */
  async publish(
    topic: string,
    payload: string | Buffer,
    signal: AbortSignal,
    { qos = 1, retain = false }: { qos?: Qos; retain?: boolean } = {},
  ): Promise<void> {
    checkTopic(topic);
    if (Buffer.byteLength(payload) > LIMITS.documentBytes) {
      throw new EspctlError('TOO_LARGE', `The message is over the limit of ${formatBytes(LIMITS.documentBytes)}.`);
    }
    trace('mqtt', () => `> ${topic} ${payload.slice(0, 2000)}`);
    await this.#await(`publish to ${topic}`, signal, () => this.#client.publishAsync(topic, payload, { qos, retain }));
  }

  /** Resolves, once the broker has granted the filter, with a function that unsubscribes. */
  async subscribe(filter: string, handler: MessageHandler, signal: AbortSignal, qos: Qos = 0): Promise<() => void> {
    // Some brokers work on packets side by side, and would let an earlier unsubscribe undo this.
    while (this.#leaving.has(filter)) await this.#await('request', signal, async () => this.#leaving.get(filter));
    const subscription = this.#subscriptions.get(checkFilter(filter)) ?? this.#addSubscription(filter);
    const ownHandler: MessageHandler = (message) => handler(message);
    subscription.handlers.add(ownHandler);
    const unsubscribe = (): void => {
      if (!subscription.handlers.delete(ownHandler) || subscription.handlers.size > 0) return;
      subscription.unlist();
      this.#subscriptions.delete(filter);
      if (this.isOpen) this.#leave(filter);
    };
    const properties = this.#takesSubscriptionIds ? { subscriptionIdentifier: subscription.id } : undefined;
    trace('mqtt', () => `subscribe ${filter}`);
    try {
      await this.#await(`subscription to ${filter}`, signal, () =>
        this.#client.subscribeAsync(filter, { qos, properties }),
      );
    } catch (error) {
      unsubscribe();
      throw error;
    }
    return unsubscribe;
  }

  /**
   * Takes the connection over for one reader, which gets exactly what the broker sends. Resolves
   * once every filter is granted.
   */
  async listen(filters: readonly string[], qos: Qos, listener: Listener, signal: AbortSignal): Promise<void> {
    (this.#client.stream as Wire).onTooLarge = listener.onTooLarge;
    this.#client.removeAllListeners('message');
    this.#client.on('message', (topic, payload, { retain }) => {
      const message = { topic, payload, retain };
      traceMessage(message);
      // The wire checks only the packet's length, which leaves room for the longest topic.
      if (payload.length > LIMITS.documentBytes) listener.onTooLarge(topic);
      else listener.onMessage(message);
    });
    const distinct = [...new Set(filters)].map(checkFilter);
    // In one packet: mosquitto holds back the retained messages of a later one while it is still sending.
    const subscribe = (): Promise<unknown> =>
      this.#client.subscribeAsync(distinct, { qos }).catch((error: Partial<ErrorWithSubackPacket>) => {
        const denied = distinct.filter((_, at) => Number(error.packet?.granted[at] ?? FAILURE) >= FAILURE);
        throw this.#refusal(`subscription to ${listed(denied)}`, error);
      });
    await this.#await(`subscription to ${listed(distinct)}`, signal, subscribe);
    trace('mqtt', () => `subscribed to ${filters.join(' ')}`);
  }

  /** Resolves when the broker has dealt with all that was sent before, such as sending what it had retained. */
  async roundTrip(signal: AbortSignal): Promise<void> {
    await this.#await('request', signal, () => this.#client.unsubscribeAsync('espctl/round-trip'));
  }

  /** Says goodbye, but does not wait for a broker that is silent or owes an acknowledgement. */
  async close(): Promise<void> {
    if (!this.isOpen) return;
    const isIdle = Object.keys(this.#client.outgoing).length === 0;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GOODBYE_MS);
      onAbort(this.#gone.signal, () => resolve(clearTimeout(timer)));
      this.#client.end(!isIdle);
    });
    this.#lose();
  }

  #leave(filter: string): void {
    const forget = (): boolean => this.#leaving.delete(filter);
    this.#leaving.set(filter, this.#client.unsubscribeAsync(filter).then(forget, forget));
  }

  #addSubscription(filter: string): Subscription {
    const subscription: Subscription = { id: ++this.#lastSubscriptionId, handlers: new Set(), unlist: () => {} };
    subscription.unlist = this.#tree.add(filter, subscription);
    this.#subscriptions.set(filter, subscription);
    return subscription;
  }

  /** Where filters overlap a broker may send a copy for each; the subscription ids say whose copy this is. */
  #deliver(message: Message, packet: IPublishPacket): void {
    traceMessage(message);
    const ids = packet.properties?.subscriptionIdentifier;
    for (const { id, handlers } of this.#tree.match(message.topic)) {
      if (ids !== undefined && (Array.isArray(ids) ? !ids.includes(id) : ids !== id)) continue;
      for (const handler of handlers) handler(message);
    }
  }

  #lose(dismissal?: IDisconnectPacket): void {
    if (!this.isOpen) return;
    const reason = DISMISSALS[dismissal?.reasonCode ?? 0];
    const error = reason
      ? new EspctlError('CONNECTION_LOST', `The broker ${this.url} hung up: ${reason}.`)
      : new EspctlError('CONNECTION_LOST', `The connection to the broker ${this.url} was lost.`, {
          hint: 'Check that the broker is running, and try again.',
        });
    this.#gone.abort(error);
    this.#client.stream.destroy();
    this.#client.end(true);
    for (const listener of this.#lossListeners) listener(error);
  }

  async #await(what: string, signal: AbortSignal, start: () => Promise<unknown>): Promise<void> {
    signal.throwIfAborted();
    this.#gone.signal.throwIfAborted();
    let stopListening = (): void => {};
    const acknowledged = new Promise((resolve, reject) => {
      stopListening = this.onLost(reject);
      start().then(resolve, (error: unknown) => reject(this.#refusal(what, error)));
    });
    const silence = (): EspctlError =>
      new EspctlError('TIMEOUT', `The broker ${this.url} did not acknowledge the ${what}.`);
    await explainTimeout(abortable(acknowledged, signal), silence).finally(stopListening);
  }

  #refusal(what: string, error: unknown): EspctlError {
    if (error instanceof EspctlError) return error;
    if (!this.isOpen) return this.#gone.signal.reason;
    if (reasonCode(error) === NOT_AUTHORISED || what.startsWith('subscription')) {
      const hint = "Check the broker's access list for this user.";
      return new EspctlError('DENIED', `The broker ${this.url} denied the ${what}.`, { hint, cause: error });
    }
    return new EspctlError('REFUSED', `The broker ${this.url} refused the ${what}: ${messageOf(error)}.`);
  }
}
