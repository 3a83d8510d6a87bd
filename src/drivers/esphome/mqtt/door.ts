import { explainTimeout, onAbort } from '../../../core/async.js';
import { badInput, EspctlError } from '../../../core/errors.js';
import { asObject, asString, type JsonObject } from '../../../core/json.js';
import type { Scope } from '../../../core/scope.js';
import type { Broker, Message, MessageHandler } from '../../../protocols/mqtt/broker.js';
import { Inbox } from '../../../protocols/mqtt/inbox.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import type { EntityCommand, Reading } from '../../capabilities/entities.js';
import type { Vitals } from '../../capabilities/health.js';
import type { LightChange, LightState } from '../../capabilities/light.js';
import type { LogLevel } from '../../capabilities/logs.js';
import {
  acceptsOf,
  compact,
  type Door,
  hasState,
  idOf,
  NO_READING,
  type NodeEntity,
  type Order,
  type ReadingListener,
} from '../door.js';
import { Readings } from '../readings.js';
import { type Channels, DIALECTS, lightTraits, type Payloads, writeLight } from './dialects.js';
import {
  type Announcement,
  announcementOf,
  answerTopic,
  configFilter,
  impliedAnnouncement,
  pingTopic,
  sightingOf,
} from './discovery.js';

interface MqttEntity extends NodeEntity {
  config: JsonObject;
  channels: Channels;
}

const isStateKey = (key: string): boolean => key.endsWith('_t') && !/cmd_t$|^set_|^avty_t$/.test(key);

function stateTopicsOf({ config }: MqttEntity): [key: string, topic: string][] {
  return Object.entries(config).flatMap(([key, topic]) =>
    isStateKey(key) && typeof topic === 'string' && isTopic(topic) ? [[key, topic]] : [],
  );
}

/** The broker. A retained state is the node's last word, and counts only once the node has answered a ping. */
export class MqttDoor implements Door {
  readonly name = 'MQTT';
  readonly lacks = ['colorMode'] as const;
  readonly offTakesLook = true;
  readonly timeStepMs = 1000;
  vitals: Vitals = {};
  readonly #broker: Broker;
  readonly #node: string;
  readonly #scope: Scope;
  readonly #gone = new AbortController();
  readonly #readings = new Readings(this.#gone.signal);
  #announcements: Announcement[] = [];
  #status: { topic: string; offline: string };
  #entities: Promise<MqttEntity[]> | undefined;

  static async open(broker: Broker, node: string, scope: Scope): Promise<MqttDoor> {
    if (!isTopic(node) || node.includes('/')) {
      throw badInput(`"${node}" cannot be the name of an ESPHome node.`, 'Give the `name:` from its YAML.');
    }
    const door = new MqttDoor(broker, node, scope);
    await door.#discover();
    await door.roundTrip();
    return door;
  }

  private constructor(broker: Broker, node: string, scope: Scope) {
    this.#broker = broker;
    this.#node = node;
    this.#scope = scope;
    this.#status = { topic: `${node}/status`, offline: 'offline' };
    scope.defer(broker.onLost((error) => this.#gone.abort(error)));
  }

  entities(): Promise<MqttEntity[]> {
    this.#entities ??= this.#follow();
    return this.#entities;
  }

  async read(entity: MqttEntity): Promise<Reading> {
    this.#gone.signal.throwIfAborted();
    return (hasState(entity) && this.#readings.latest(entity)) || NO_READING;
  }

  order(entity: MqttEntity, command: EntityCommand): Order {
    return this.#order(entity, DIALECTS[entity.domain]?.write?.(command, entity.config) ?? {});
  }

  orderLight(entity: MqttEntity, change: LightChange, before: LightState): Order {
    return this.#order(entity, writeLight(change, before));
  }

  until(entity: MqttEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading> {
    return this.#readings.until(entity, accept, signal);
  }

  async roundTrip(): Promise<void> {
    const { signal } = this.#scope;
    const inbox = await this.#inbox(answerTopic(this.#node), this.#status.topic);
    await this.#broker.publish(pingTopic(this.#node), '', signal);
    const answer = inbox.next(signal, (message) => {
      if (this.#saysOffline(message)) throw this.#offline();
      return message.retain || message.topic === this.#status.topic ? undefined : sightingOf(message);
    });
    const silence = (): EspctlError =>
      new EspctlError('TIMEOUT', `${this.#node} did not answer on ${this.#broker.url}.`, {
        hint: 'Check its name, that it is connected, and that `discover_ip` is not turned off under `mqtt:`.',
      });
    const { mac, firmware } = await explainTimeout(answer, silence).finally(() => inbox.close());
    this.vitals = { mac, firmware, broker: 'connected' };
  }

  async restart(trigger: Order): Promise<void> {
    const inbox = await this.#inbox(this.#status.topic);
    await trigger.deliver();
    await inbox.next(this.#scope.signal, (message) => (!message.retain && !this.#saysOffline(message)) || undefined);
  }

  async watch(listener: ReadingListener, lose: (error: unknown) => void): Promise<void> {
    await this.entities();
    this.#readings.listen(listener);
    onAbort(this.#gone.signal, () => lose(this.#gone.signal.reason));
  }

  /** Reports the reading that each message of `subscribe` makes, while the door itself goes on hearing them all. */
  async watchSome(
    subscribe: (topic: string, handler: MessageHandler) => Promise<void>,
    listener: ReadingListener,
  ): Promise<void> {
    const subscriptions = (await this.entities()).flatMap((entity) =>
      stateTopicsOf(entity).map(([key, topic]) =>
        subscribe(topic, (message) => listener(entity, this.#take(entity, key, message))),
      ),
    );
    await Promise.all(subscriptions);
  }

  async logs(_level: LogLevel, listener: (text: string) => void, lose: (error: unknown) => void): Promise<void> {
    const topic = this.#status.topic.replace(/(?<=^|\/)[^/]*$/, 'debug');
    await Promise.all([
      this.#subscribe(topic, ({ payload, retain }) => retain || listener(`${payload}`)),
      this.#guard(),
    ]);
    onAbort(this.#gone.signal, () => lose(this.#gone.signal.reason));
  }

  async #discover(): Promise<void> {
    const configs = await this.#retained(configFilter(this.#node));
    this.#announcements = configs.flatMap((message) => announcementOf(message) ?? []);
    if (this.#announcements.length === 0) {
      this.#announcements = (await this.#retained(`${this.#node}/+/+/state`)).map(impliedAnnouncement);
    }
    const { config } = this.#announcements.find(({ config }) => isTopic(asString(config.avty_t) ?? '')) ?? {};
    if (config) this.#status = { topic: String(config.avty_t), offline: asString(config.pl_not_avail) ?? 'offline' };
  }

  /** Subscribes to every state topic, and takes in what the broker had retained. */
  async #follow(): Promise<MqttEntity[]> {
    const entities = this.#announcements.map((announcement) => describe(announcement, this.#node));
    const subscriptions = entities.flatMap((entity) =>
      stateTopicsOf(entity).map(([key, topic]) =>
        this.#subscribe(topic, (message) => this.#take(entity, key, message)),
      ),
    );
    await Promise.all([...subscriptions, this.#guard()]);
    await this.#broker.roundTrip(this.#scope.signal);
    for (const entity of entities)
      if (entity.domain === 'light') entity.light = lightTraits(entity.config, entity.channels);
    return entities;
  }

  #take(entity: MqttEntity, key: string, { payload, retain }: Message): Reading {
    entity.channels[key] = `${payload}`;
    const reading = compact(DIALECTS[entity.domain]?.read?.(entity.channels, entity.config) ?? NO_READING);
    if (retain) this.#readings.store(entity, reading);
    else this.#readings.report(entity, reading);
    return reading;
  }

  /** Ends every wait as soon as the broker publishes the node's will. */
  #guard(): Promise<void> {
    return this.#subscribe(
      this.#status.topic,
      (message) => this.#saysOffline(message) && this.#gone.abort(this.#offline()),
    );
  }

  #saysOffline({ topic, payload }: Message): boolean {
    return topic === this.#status.topic && `${payload}` === this.#status.offline;
  }

  #offline(): EspctlError {
    return new EspctlError('UNREACHABLE', `${this.#node} is offline, says the broker ${this.#broker.url}.`, {
      hint: 'Check that it is powered and on the network.',
    });
  }

  async #subscribe(topic: string, handler: MessageHandler): Promise<void> {
    this.#scope.defer(await this.#broker.subscribe(topic, handler, this.#scope.signal));
  }

  async #inbox(...filters: string[]): Promise<Inbox> {
    const inbox = await Inbox.open(this.#broker, filters, this.#scope.signal);
    this.#scope.defer(() => inbox.close());
    return inbox;
  }

  async #retained(filter: string): Promise<Message[]> {
    const inbox = await this.#inbox(filter);
    return inbox.stored(this.#scope.signal).finally(() => inbox.close());
  }

  #order(entity: MqttEntity, payloads: Payloads): Order {
    const messages = Object.entries(compact(payloads)).map(([key, payload]) => {
      const topic = asString(entity.config[key]);
      if (topic === undefined) throw new EspctlError('UNSUPPORTED', `"${entity.name}" has no topic for that command.`);
      return { topic, payload: typeof payload === 'object' ? JSON.stringify(payload) : String(payload) };
    });
    return {
      sends: messages.map(({ topic, payload }) => `MQTT ${topic} ${payload}`),
      deliver: async () => {
        this.#readings.outdate(entity);
        for (const { topic, payload } of messages) await this.#broker.publish(topic, payload, this.#scope.signal);
        return undefined;
      },
    };
  }
}

function describe({ domain, config }: Announcement, node: string): MqttEntity {
  const name = asString(config.name) || asString(asObject(config.dev).name) || node;
  return {
    id: idOf(domain, name),
    domain,
    name,
    unit: asString(config.unit_of_meas),
    deviceClass: asString(config.dev_cla),
    accepts: acceptsOf(DIALECTS[domain], config),
    icon: asString(config.ic),
    isAssumed: config.opt === true,
    reportsAfterRestart: domain === 'update',
    config,
    channels: {},
  };
}
