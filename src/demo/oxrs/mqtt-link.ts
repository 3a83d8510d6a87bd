import type { MqttClient } from 'mqtt';
import { hostPort } from '../../core/address.js';
import { asNumber, asString, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { type Topics, topicsFor } from '../../drivers/oxrs/topics.js';
import { connectAsDevice } from '../device-client.js';

const BUFFER_BYTES = 32;

export interface Handlers {
  config(document: JsonObject): void;
  command(document: JsonObject): void;
  adoptPayload(): JsonObject;
}

/** The broker connection of a virtual OXRS device. */
export class MqttLink {
  readonly topics: Topics;
  /** Resolves when the device has announced itself for the first time. */
  readonly announced: Promise<void>;
  readonly #client: Promise<MqttClient>;
  #connection: MqttClient | undefined;

  constructor(settings: JsonObject, defaultClientId: string, handlers: Handlers) {
    const text = (key: string): string | undefined => asString(settings[key])?.slice(0, BUFFER_BYTES) || undefined;
    const clientId = text('clientId') ?? defaultClientId;
    this.topics = topicsFor({ clientId, topicPrefix: text('topicPrefix'), topicSuffix: text('topicSuffix') });
    const { lwt, adopt, config, command } = this.topics;
    this.#client = connectAsDevice(`mqtt://${hostPort(text('broker') ?? '', asNumber(settings.port) ?? 1883)}`, {
      clientId,
      ...(text('username') && text('password') && { username: text('username'), password: text('password') }),
      will: { topic: lwt, payload: Buffer.from('{"online":false}'), retain: true },
    });
    this.announced = this.#client.then((client) => {
      client.on('message', (topic, payload) => {
        const document = tryParseJson(payload);
        if (isObject(document)) handlers[topic === config ? 'config' : 'command'](document);
      });
      client.on('close', () => {
        this.#connection = undefined;
      });
      return new Promise((resolve) => {
        client.on('connect', () => {
          client.subscribe([config, command], () => {});
          client.publish(lwt, '{"online":true}', { retain: true }, () => {});
          client.publish(adopt, JSON.stringify(handlers.adoptPayload()), { retain: true, qos: 1 }, (error) => {
            if (!error) this.#connection = client;
            resolve();
          });
        });
      });
    });
  }

  get isConnected(): boolean {
    return this.#connection !== undefined;
  }

  /** What happens while the link is down is lost. */
  publish(topic: 'status' | 'telemetry' | 'log', message: Json): void {
    const payload = topic === 'log' ? `${message}\r` : JSON.stringify(message);
    this.#connection?.publish(this.topics[topic], payload, { retain: topic === 'log' }, () => {});
  }

  /** A clean leave publishes no last will; a power cut does. */
  async close(how: 'cleanly' | 'abruptly'): Promise<void> {
    const isAbrupt = how === 'abruptly' || !this.isConnected;
    this.#connection = undefined;
    await (await this.#client).endAsync(isAbrupt);
  }
}
