import { abortable, explainTimeout, withTimeout } from '../core/async.js';
import { EspctlError } from '../core/errors.js';
import { keepSecret } from '../core/secrets.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl, isSameBroker, parseBrokerUrl } from '../protocols/mqtt/url.js';
import type { Store } from '../store/store.js';

/** For this long a failure is given to whoever asks, so that a thousand devices do not each wait for a dead broker. */
const FAILURE_HOLDS_MS = 500;

/** Chooses the broker, and keeps one connection to each for the whole run. */
export class BrokerPool {
  readonly #store: Store;
  readonly #env: NodeJS.ProcessEnv;
  readonly #signal: AbortSignal;
  readonly #timeoutMs: number;
  readonly #flag: string | undefined;
  readonly #connections = new Map<string, Promise<Broker>>();
  readonly #open = new Set<Broker>();

  constructor(store: Store, env: NodeJS.ProcessEnv, signal: AbortSignal, timeoutMs: number, flag?: string) {
    this.#store = store;
    this.#env = env;
    this.#signal = signal;
    this.#timeoutMs = timeoutMs;
    this.#flag = flag;
  }

  /** `--broker`, then the device's own broker, then `ESPCTL_BROKER`, then `mqtt use`. */
  choose(devicesOwn?: string): BrokerConfig | undefined {
    const url = this.#flag ?? devicesOwn ?? (this.#env.ESPCTL_BROKER || this.#store.registry.broker);
    return url === null ? undefined : this.complete(parseBrokerUrl(url));
  }

  /** Like {@link choose}, but there must be one. */
  require(devicesOwn?: string): BrokerConfig {
    const config = this.choose(devicesOwn);
    if (config) return config;
    throw new EspctlError('NO_BROKER', 'That takes an MQTT broker, and none is set.', {
      hint: 'Give --broker URL, or set one for good with `espctl mqtt use URL`.',
    });
  }

  /** Adds the login and TLS settings that are known for this very broker. */
  complete(config: BrokerConfig): BrokerConfig {
    const { broker: chosen, brokers } = this.#store.registry;
    const known = [this.#env.ESPCTL_BROKER, chosen, ...Object.keys(brokers)]
      .flatMap((url) => (url ? [parseBrokerUrl(url)] : []))
      .filter((other) => isSameBroker(other, config));
    const username = config.username ?? known.find((other) => other.username)?.username;
    const url = formatBrokerUrl({ ...config, username });
    const lookUp = (): string | undefined =>
      known.find((other) => other.username === username && other.password)?.password ??
      keepSecret(this.#env.ESPCTL_BROKER_PASSWORD || undefined) ??
      this.#store.brokerPassword(url);
    const password = config.password ?? (username === undefined ? undefined : lookUp());
    return { ...config, username, password, tls: { ...brokers[url], ...config.tls } };
  }

  /** Returns the run's connection to a broker, and opens it first if there is none. */
  connect(config: BrokerConfig, signal: AbortSignal): Promise<Broker> {
    const url = formatBrokerUrl(config);
    const connection = this.#connections.get(url) ?? this.#dial(url, config);
    this.#connections.set(url, connection);
    const hint = 'Check that the broker is running, and its host and port.';
    return explainTimeout(
      abortable(connection, signal),
      () => new EspctlError('BROKER_UNREACHABLE', `No answer from the broker ${url}.`, { hint }),
    );
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((broker) => broker.close()));
  }

  async #dial(url: string, config: BrokerConfig): Promise<Broker> {
    const { Broker } = await import('../protocols/mqtt/broker.js');
    try {
      const broker = await withTimeout(this.#timeoutMs, this.#signal, (signal) => Broker.connect(config, signal));
      this.#open.add(broker);
      broker.onLost(() => {
        this.#open.delete(broker);
        this.#connections.delete(url);
      });
      return broker;
    } catch (error) {
      setTimeout(() => this.#connections.delete(url), FAILURE_HOLDS_MS).unref();
      throw error;
    }
  }
}
