import { explainTimeout, withTimeout } from '../../../core/async.js';
import { badInput, EspctlError } from '../../../core/errors.js';
import { asObject, asString, type JsonObject } from '../../../core/json.js';
import type { TaskContext } from '../../../core/task-context.js';
import type { Broker, Message, MessageHandler } from '../../../protocols/mqtt/broker.js';
import { Inbox } from '../../../protocols/mqtt/inbox.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import { type EntityCommand, hasState, type Reading } from '../../capabilities/entities.js';
import type { HealthStatus } from '../../capabilities/health.js';
import type { LightChange, LightState } from '../../capabilities/light.js';
import type { LogLevel } from '../../capabilities/logs.js';
import type { DiscoveredDevice } from '../../driver.js';
import { Readings } from '../readings.js';
import {
  acceptsOf,
  type Command,
  categoryOf,
  compact,
  idOf,
  NO_READING,
  type NodeEntity,
  type ReadingListener,
  type Transport,
} from '../transport.js';
import { type Channels, CODECS, lightTraits, type Payloads, writeLight } from './codecs.js';
import { type Announcement, answerTopic, discoveredDeviceOf, pingTopic, topicsIn } from './discovery.js';
import { findTopics, logTopicsOf, type NodeTopics, searchRetained, yamlNameOf } from './topics.js';

interface MqttEntity extends NodeEntity {
  config: JsonObject;
  channels: Channels;
}

const isStateKey = (key: string): boolean => key.endsWith('_t') && !/cmd_t$|^set_|^avty_t$/.test(key);

type Subscribe = (topic: string, handler: MessageHandler) => Promise<void>;

/** The broker. A retained state may be stale, and is used only once the node has answered a ping. */
export class MqttTransport implements Transport {
  readonly name = 'MQTT';
  readonly lacks = ['colorMode'] as const;
  readonly offTakesLook = true;
  readonly timeStepMs = 1000;
  readonly readsRetained = true;
  health: HealthStatus = {};
  readonly #broker: Broker;
  readonly #node: string;
  readonly #context: TaskContext;
  readonly #closer = new AbortController();
  readonly closed: AbortSignal = this.#closer.signal;
  readonly #readings = new Readings(this.closed);
  readonly #topics: NodeTopics;
  /** No ping is sent during a restart, since its answer would look like the node's return. */
  #isRestarting = false;
  #entities: Promise<MqttEntity[]> | undefined;

  /** `prefix` is its `topic_prefix`, for a node without discovery. */
  static async open(
    broker: Broker,
    node: string,
    context: TaskContext,
    signal: AbortSignal,
    prefix?: string,
  ): Promise<MqttTransport> {
    if (!isTopic(node) || node.includes('/')) {
      throw badInput(`"${node}" cannot be the name of an ESPHome node.`, 'Give the `name:` from its YAML.');
    }
    if (prefix !== undefined && !isTopic(prefix)) {
      throw badInput(`"${prefix}" cannot be a topic prefix.`, 'Give the `topic_prefix:` from its YAML.');
    }
    const transport = new MqttTransport(broker, node, context, await findTopics(node, prefix, broker, signal));
    await transport.roundTrip(signal);
    return transport;
  }

  private constructor(broker: Broker, node: string, context: TaskContext, topics: NodeTopics) {
    this.#broker = broker;
    this.#node = node;
    this.#context = context;
    this.#topics = topics;
    context.defer(broker.onLost((error) => this.#closer.abort(error)));
  }

  entities(signal: AbortSignal): Promise<MqttEntity[]> {
    this.#entities ??= this.#subscribeToStates(signal);
    return this.#entities;
  }

  async read(entity: MqttEntity): Promise<Reading> {
    this.closed.throwIfAborted();
    return (hasState(entity) && this.#readings.latest(entity)) || NO_READING;
  }

  command(entity: MqttEntity, command: EntityCommand): Command {
    return this.#encode(entity, CODECS[entity.domain]?.write?.(command, entity.config) ?? {});
  }

  lightCommand(entity: MqttEntity, change: LightChange, before: LightState): Command {
    return this.#encode(entity, writeLight(change, before));
  }

  until(entity: MqttEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading> {
    return this.#readings.until(entity, accept, signal);
  }

  async roundTrip(signal: AbortSignal): Promise<void> {
    const inbox = await Inbox.open(this.#broker, [answerTopic(this.#node), this.#topics.status.topic], signal);
    let isMarkedOffline = false;
    const ask = async (): Promise<DiscoveredDevice> => {
      await this.#broker.publish(pingTopic(this.#node), '', signal);
      return inbox.next(signal, (message) => {
        if (message.topic !== this.#topics.status.topic)
          return message.retain ? undefined : discoveredDeviceOf(message);
        isMarkedOffline = this.#saysOffline(message);
        if (isMarkedOffline && !this.#topics.status.isShared) throw this.#offline();
        return undefined;
      });
    };
    const silence = (): EspctlError =>
      isMarkedOffline
        ? this.#offline()
        : new EspctlError('TIMEOUT', `${this.#node} did not answer on ${this.#broker.url}.`, {
            hint: 'Check its name, that it is connected, and that `discover_ip` is not turned off under `mqtt:`.',
          });
    const { mac, firmware } = await explainTimeout(ask(), silence).finally(() => inbox.close());
    this.health = { mac, firmware, broker: 'connected' };
  }

  /** `online` on a shared status topic may be another node's. Each node also announces itself when it connects. */
  async restart(trigger: Command, signal: AbortSignal): Promise<boolean> {
    const { topic: statusTopic, isShared } = this.#topics.status;
    const inbox = await Inbox.open(this.#broker, [answerTopic(this.#node), statusTopic], signal);
    this.#context.defer(() => inbox.close());
    this.#isRestarting = true;
    await trigger.send(signal);
    let hasLeft = false;
    await inbox.next(signal, (message) => {
      if (message.retain) return undefined;
      if (message.topic !== statusTopic) return hasLeft || undefined;
      hasLeft ||= this.#saysOffline(message);
      return (!isShared && !this.#saysOffline(message)) || undefined;
    });
    // A bridge that reconnects repeats a retained `online` as if it were new.
    return hasLeft;
  }

  async watch(listener: ReadingListener, signal: AbortSignal): Promise<void> {
    await this.entities(signal);
    this.#readings.listen(listener);
  }

  /** Reports a reading for each message from `subscribe`, while the transport itself still receives them all. */
  async watchSome(subscribe: Subscribe, listener: ReadingListener, signal: AbortSignal): Promise<void> {
    await this.#listenToStates(await this.entities(signal), subscribe, listener);
  }

  async logs(_level: LogLevel, listener: (text: string) => void, signal: AbortSignal): Promise<void> {
    const topic = await this.#findLogTopic(signal);
    if (yamlNameOf(this.#node) !== this.#node && !topic.includes(this.#node)) await this.#refuseSiblings(topic, signal);
    await Promise.all([
      this.#subscribe(topic, ({ payload, retain }) => retain || this.closed.aborted || listener(`${payload}`), signal),
      this.#watchStatus(signal),
    ]);
  }

  /** ESPHome retains the last line of its log, which shows the topic that is in use. */
  async #findLogTopic(signal: AbortSignal): Promise<string> {
    const candidates = logTopicsOf(this.#node, this.#topics);
    const lines = await searchRetained(this.#broker, [...new Set(candidates)], signal);
    const found = candidates.find((candidate) => lines.some(({ topic }) => topic === candidate));
    if (found) return found;
    this.#context.warn(
      `The broker has no log line from ${this.#node} on ${candidates[0]}. Still listening. If its YAML sets another log_topic, use \`espctl mqtt sub TOPIC\`.`,
    );
    return candidates[0];
  }

  /** Fails, now or during the stream, when another node that logs to the same topic announces itself. */
  async #refuseSiblings(logTopic: string, signal: AbortSignal): Promise<void> {
    await this.#subscribe(
      answerTopic('+'),
      (message) => {
        const other = discoveredDeviceOf(message)?.brokerName;
        if (other === undefined || other === this.#node || yamlNameOf(other) !== yamlNameOf(this.#node)) return;
        const cause = `${this.#node} and ${other} both log to ${logTopic}, so their lines cannot be told apart.`;
        const hint = `Add \`api:\` to the YAML and adopt it by its address, or read all of their lines with \`espctl mqtt sub ${logTopic}\`.`;
        this.#closer.abort(new EspctlError('UNSUPPORTED', cause, { hint }));
      },
      signal,
    );
    await this.#broker.roundTrip(signal);
    this.closed.throwIfAborted();
  }

  /** Subscribes to every state topic, and stores the retained states. */
  async #subscribeToStates(signal: AbortSignal): Promise<MqttEntity[]> {
    const entities = this.#topics.announcements.map((announcement) => describe(announcement, this.#node));
    const subscribe: Subscribe = (topic, handler) => this.#subscribe(topic, handler, signal);
    await Promise.all([this.#listenToStates(entities, subscribe), this.#watchStatus(signal)]);
    await this.#broker.roundTrip(signal);
    for (const entity of entities)
      if (entity.domain === 'light') entity.light = lightTraits(entity.config, entity.channels);
    return entities;
  }

  async #listenToStates(entities: MqttEntity[], subscribe: Subscribe, listener?: ReadingListener): Promise<void> {
    const follow = (entity: MqttEntity, key: string, topic: string): Promise<void> =>
      subscribe(topic, ({ payload, retain }) => {
        entity.channels[key] = `${payload}`;
        const reading = compact(CODECS[entity.domain]?.read?.(entity.channels, entity.config) ?? NO_READING);
        if (retain) this.#readings.store(entity, reading);
        else this.#readings.report(entity, reading);
        listener?.(entity, reading);
      });
    await Promise.all(
      entities.flatMap((entity) =>
        topicsIn(entity.config, isStateKey).map(([key, topic]) => follow(entity, key, topic)),
      ),
    );
  }

  /** Ends every wait when the broker publishes the node's will. A ping shows whose will a shared topic carries. */
  #watchStatus(signal: AbortSignal): Promise<void> {
    const { topic, isShared } = this.#topics.status;
    const close = (error: unknown): void => this.#closer.abort(error);
    const onStatus = (message: Message): void => {
      if (!this.#saysOffline(message)) return;
      if (!isShared) close(this.#offline());
      else if (!message.retain && !this.#isRestarting) {
        withTimeout(this.#context.timeoutMs, signal, (signal) => this.roundTrip(signal)).catch(close);
      }
    };
    return this.#subscribe(topic, onStatus, signal);
  }

  #saysOffline({ topic, payload }: Message): boolean {
    return topic === this.#topics.status.topic && `${payload}` === this.#topics.status.offline;
  }

  #offline(): EspctlError {
    return new EspctlError('UNREACHABLE', `${this.#node} is offline, according to the broker ${this.#broker.url}.`, {
      hint: 'Check that it is powered and on the network.',
    });
  }

  async #subscribe(topic: string, handler: MessageHandler, signal: AbortSignal): Promise<void> {
    this.#context.defer(await this.#broker.subscribe(topic, handler, signal));
  }

  #encode(entity: MqttEntity, payloads: Payloads): Command {
    const messages = Object.entries(compact(payloads)).map(([key, payload]) => {
      const topic = asString(entity.config[key]);
      if (topic === undefined) throw new EspctlError('UNSUPPORTED', `"${entity.name}" has no topic for that command.`);
      return { topic, payload: typeof payload === 'object' ? JSON.stringify(payload) : String(payload) };
    });
    return {
      sends: messages.map(({ topic, payload }) => `MQTT ${topic} ${payload}`),
      send: async (signal) => {
        this.#readings.outdate(entity);
        for (const { topic, payload } of messages) await this.#broker.publish(topic, payload, signal);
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
    category: categoryOf(config.ent_cat),
    hidesCategory: config.isImplied === true,
    accepts: acceptsOf(CODECS, domain, config),
    icon: asString(config.ic),
    isAssumed: config.opt === true,
    reportsAfterRestart: domain === 'update',
    config,
    channels: {},
  };
}
