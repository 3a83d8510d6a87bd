import { type Address, httpUrlOf } from '../../core/address.js';
import { oneAtATime } from '../../core/async.js';
import type { Device, DeviceSecrets } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import type { AdoptOptions, ProbeContext } from '../../drivers/driver.js';
import { HttpClient } from '../../protocols/http/client.js';
import type { HttpReply } from '../../protocols/http/reply.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { secretsFromEnvironment } from '../../runtime/device-context.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';

export interface ProbeSubject {
  label: string;
  /** Left out for a name on the broker. */
  address?: Address;
  known?: Device;
  secrets?: DeviceSecrets;
  options?: AdoptOptions;
}

/** A task that looks at an address or a name on the broker: the {@link ProbeContext} that drivers recognise it through. */
export class ProbeTask implements ProbeContext, Task {
  declare session: Session;
  declare timeoutMs: number;
  declare run: Task['run'];
  declare step: Task['step'];
  declare finish: Task['finish'];
  declare timeoutFor: Task['timeoutFor'];
  declare allow: Task['allow'];
  declare need: Task['need'];
  declare ask: Task['ask'];
  declare defer: Task['defer'];
  declare rename: Task['rename'];
  declare warn: Task['warn'];
  declare progress: Task['progress'];
  declare lifetime: Task['lifetime'];
  declare label: string;
  readonly address: Address | undefined;
  readonly known: Device | undefined;
  readonly options: AdoptOptions;
  readonly secrets: DeviceSecrets;
  readonly #replies = new Map<string, Promise<HttpReply>>();
  readonly #inTurn = oneAtATime();
  #http: HttpClient | undefined;

  constructor(session: Session, { label, address, known, secrets, options = {} }: ProbeSubject) {
    Object.defineProperties(this, Object.getOwnPropertyDescriptors(createTask(session, label)));
    this.address = address;
    this.known = known;
    this.options = options;
    this.secrets = {
      ...(known && session.store.secretsOf(known)),
      ...secretsFromEnvironment(session.env),
      ...secrets,
      ...(address?.username !== undefined && { username: address.username }),
      ...(address?.password !== undefined && { password: address.password }),
    };
  }

  get brokerConfig(): BrokerConfig | undefined {
    return this.session.brokers.choose(this.#ownBroker());
  }

  get brokerUrl(): string | undefined {
    const config = this.brokerConfig;
    return config && formatBrokerUrl(config);
  }

  async broker(signal: AbortSignal): Promise<Broker> {
    const { brokers } = this.session;
    return brokers.connect(brokers.require(this.#ownBroker()), signal);
  }

  get(path: string, signal: AbortSignal): Promise<HttpReply> {
    const reply = this.#replies.get(path) ?? this.#inTurn(() => this.#client().request({ path, signal }));
    this.#replies.set(path, reply);
    return reply;
  }

  /** Forgets what was answered, for another try with other secrets. */
  logIn(): void {
    this.#replies.clear();
  }

  /** A move is to the broker that the user has set, so the device's own is not a candidate. */
  #ownBroker(): string | undefined {
    return this.options.move ? undefined : this.known?.routes.mqtt?.broker;
  }

  #client(): HttpClient {
    const url = this.address && httpUrlOf(this.address);
    if (url === undefined) throw new EspctlError('UNREACHABLE', `${this.label} is not a web address.`);
    this.#http ??= new HttpClient(url, this.secrets);
    return this.#http;
  }
}
