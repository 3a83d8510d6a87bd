import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { asObject, asString, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { macSuffix } from '../../core/mac.js';
import { readUpTo } from '../../formats/files.js';
import { MqttLink } from './mqtt-link.js';

const REBOOT_MS = 300;

export interface Answer {
  status: number;
  body?: Json;
  /** Restart once the reply is out. */
  thenRestart?: boolean;
}

/** What one firmware adds to the common API. */
export interface Firmware {
  boot?(): void;
  /** Called with each config document: the stored one at boot, a POST, or a message. */
  configure?(config: JsonObject): void;
  command?(command: JsonObject): void;
}

export interface OxrsOptions {
  /** The adopt payload. */
  payload: JsonObject;
  /** '' for firmware from before 2022, which also has no `/command`. */
  apiPrefix?: string;
  mqtt?: JsonObject;
  config?: JsonObject;
  /** An address of this machine. */
  host?: string;
  port?: number;
}

/** A simulator of a board with stock OXRS firmware: the REST API on loopback, and the MQTT topics. */
export class VirtualOxrs {
  payload: JsonObject;
  /** The two stored files. */
  mqtt: JsonObject | undefined;
  config: JsonObject | undefined;
  firmware: Firmware = {};
  /** By `METHOD /route`, without the prefix. A firmware may add its own. */
  readonly routes = new Map<string, (body: Buffer) => Answer | Promise<Answer>>();
  /** Every request so far, as `METHOD /path`, and every command by either route. */
  readonly requests: string[] = [];
  readonly commands: JsonObject[] = [];
  boots = 0;
  port: number;
  link: MqttLink | undefined;
  readonly #host: string;
  readonly #apiPrefix: string;
  readonly #server = createServer((request, response) => void this.#serve(request, response).catch(() => {}));
  #reboot: NodeJS.Timeout | undefined;

  constructor({ payload, apiPrefix = '/api', mqtt, config, host = '127.0.0.1', port = 0 }: OxrsOptions) {
    this.payload = payload;
    this.mqtt = mqtt;
    this.config = config;
    this.#host = host;
    this.port = port;
    this.#apiPrefix = apiPrefix;
    const restart = (erase: boolean) => (): Answer => {
      if (erase) [this.mqtt, this.config] = [undefined, undefined];
      return { status: 204, thenRestart: true };
    };
    this.routes
      .set('GET /adopt', () => ({ status: 200, body: this.payload }))
      .set('GET /mqtt', () => ({ status: 200, body: this.#brokerStatus() }))
      .set('GET /config', () => ({ status: this.config ? 200 : 204, body: this.config }))
      .set(
        'POST /mqtt',
        takingJson((settings) => this.#setBroker(settings)),
      )
      .set(
        'POST /config',
        takingJson((document) => this.#store(document)),
      )
      .set('POST /restart', restart(false))
      .set('POST /resetWifi', restart(false))
      .set('POST /resetConfig', restart(true))
      .set('POST /factoryReset', restart(true));
    if (apiPrefix !== '')
      this.routes.set(
        'POST /command',
        takingJson((command) => this.#run(command)),
      );
  }

  get address(): string {
    return `${this.#host}:${this.port}`;
  }

  async start(): Promise<this> {
    this.boots++;
    this.firmware.boot?.();
    if (this.config) this.firmware.configure?.(this.config);
    await once(this.#server.listen(this.port, this.#host), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    this.#connect();
    return this;
  }

  /** Cuts the power. */
  async stop(): Promise<void> {
    clearTimeout(this.#reboot);
    this.#server.close();
    this.#server.closeAllConnections();
    await this.link?.close('abruptly');
  }

  restart(): void {
    void this.stop();
    this.#reboot = setTimeout(() => void this.start(), REBOOT_MS);
  }

  publish(topic: 'status' | 'telemetry' | 'log', message: Json): void {
    this.link?.publish(topic, message);
  }

  get #defaultClientId(): string {
    return macSuffix(asString(asObject(this.payload.network).mac) ?? '');
  }

  #connect(): void {
    this.link = undefined;
    if (!this.mqtt?.broker) return;
    this.link = new MqttLink(this.mqtt, this.#defaultClientId, {
      config: (document) => this.firmware.configure?.(document),
      command: (command) => this.#run(command),
      adoptPayload: () => this.payload,
    });
  }

  #brokerStatus(): JsonObject {
    const { password: _, ...stored } = this.mqtt ?? { clientId: this.#defaultClientId };
    if (!this.link?.isConnected) return { ...stored, connected: false };
    const { log: __, ...topics } = this.link.topics;
    return { ...stored, connected: true, topics };
  }

  #setBroker(settings: JsonObject): void {
    this.mqtt = settings;
    void this.link?.close('cleanly');
    this.#connect();
  }

  #store(config: JsonObject): void {
    this.config = config;
    this.firmware.configure?.(config);
  }

  /** A restart comes before the reply. */
  #run(command: JsonObject): void {
    this.commands.push(command);
    if (command.restart === true) this.restart();
    else this.firmware.command?.(command);
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method, url = '' } = request;
    this.requests.push(`${method} ${url}`);
    const received = (await readUpTo(request, LIMITS.imageBytes)) ?? Buffer.alloc(0);
    const route = url.startsWith(this.#apiPrefix) && this.routes.get(`${method} ${url.slice(this.#apiPrefix.length)}`);
    const isChunked = request.headers['transfer-encoding'] !== undefined;
    const answer: Answer = route
      ? await route(isChunked ? Buffer.alloc(0) : received)
      : { status: 404, body: 'Not Found' };
    // As on the device, a reply has no length and ends with the connection.
    response.removeHeader('transfer-encoding');
    response.writeHead(answer.status, { connection: 'close' });
    const body = typeof answer.body === 'string' ? answer.body : JSON.stringify(answer.body);
    response.end(body, () => answer.thenRestart && this.restart());
  }
}

/** The device checks a document against nothing: 204 means only that it parsed. */
function takingJson(take: (document: JsonObject) => void): (body: Buffer) => Answer {
  return (body) => {
    const document = tryParseJson(body);
    if (document === undefined) return { status: 500, body: 'Internal Server Error' };
    take(asObject(document));
    return { status: 204 };
  };
}
