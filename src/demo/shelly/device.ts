import { once } from 'node:events';
import { createServer, get, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { MqttClient } from 'mqtt';
import { asObject, asString, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { readFromZip } from '../../formats/zip.js';
import { connectAsDevice } from '../device-client.js';

export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  /** Text is sent as it is. */
  body?: Json;
}

export interface Link {
  server: string;
  clientId: string;
  username: string | undefined;
  password: string | undefined;
  prefix: string;
}

const RESTART_MS = 300;
/** The protection trips only once the meter has measured the load. */
export const TRIP_MS = 300;

/** What the simulators of both generations share: the web server, restarts, sleep, updates and the broker. */
export abstract class VirtualShelly {
  port = 0;
  boots = 1;
  bootedAt = Date.now() - 3_600_000;
  /** A battery device that sleeps, like one that restarts, drops every connection. */
  isAway = false;
  isErased = false;
  /** Each request, as `GET /status` or `Switch.Set`. */
  readonly requests: string[] = [];
  /** The watts that each output draws while it is on. */
  loads: number[] = [];
  /** The build id of the stable release that its maker offers it. */
  offered: string | undefined;
  /** Makes it accept an update and install nothing. */
  ignoresUpdates = false;
  /** Lets a test answer in its place. */
  intercept: ((request: IncomingMessage, response: ServerResponse) => boolean) | undefined;
  protected link: MqttClient | undefined;
  readonly #server = this.serve(createServer());
  readonly #sockets = new Set<Duplex>();
  readonly #timers = new Map<string, NodeJS.Timeout>();

  protected abstract answer(request: IncomingMessage, body: Buffer): Reply;
  protected abstract upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  protected abstract linkSettings(): Link | undefined;
  protected abstract install(manifest: JsonObject): boolean;
  protected abstract boot(): void;

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  protected get uptime(): number {
    return Math.floor((Date.now() - this.bootedAt) / 1000);
  }

  /** Answers on this server too, such as one with TLS. */
  serve<T extends Server>(server: T): T {
    server.on('request', (request, response) => this.#respond(request, response));
    server.on('upgrade', (request, socket, head) => {
      this.#sockets.add(socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket)));
      if (this.isAway) socket.destroy();
      else this.upgrade(request, socket, head);
    });
    return server;
  }

  async start(): Promise<this> {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    await this.#connect();
    return this;
  }

  stop(): void {
    this.sleep();
    this.#server.close();
  }

  sleep(): void {
    this.isAway = true;
    for (const timer of this.#timers.values()) clearTimeout(timer);
    for (const socket of this.#sockets) socket.destroy();
    this.#server.closeAllConnections();
    this.link?.end(true);
    this.link = undefined;
  }

  async wake(): Promise<void> {
    this.boots++;
    this.bootedAt = Date.now();
    this.boot();
    this.isAway = false;
    await this.#connect();
  }

  /** Replaces the timer of that name. Without `work` it only cancels it. */
  protected later(name: string, ms = 0, work?: () => unknown): void {
    clearTimeout(this.#timers.get(name));
    if (work) this.#timers.set(name, setTimeout(work, ms));
  }

  /** The reply goes out first. */
  protected restart(): void {
    this.later('restart', 100, () => {
      this.sleep();
      this.later('restart', RESTART_MS, () => this.wake());
    });
  }

  protected erase(): void {
    this.isErased = true;
    this.later('restart', 100, () => this.sleep());
  }

  /** Downloads a firmware archive, or takes the offered release. */
  protected update(url: string | undefined, product: string): void {
    const download = async (url: string): Promise<JsonObject> => {
      const [response] = await once(get(url), 'response');
      const manifest = readFromZip(await buffer(response), url, (name) => name.endsWith('manifest.json'));
      return asObject(manifest && tryParseJson(manifest));
    };
    this.later('update', 100, async () => {
      const manifest = url
        ? await download(url).catch((): JsonObject => ({}))
        : { name: product, build_id: this.offered };
      if (!this.ignoresUpdates && asString(manifest.build_id) && this.install(manifest)) this.restart();
    });
  }

  /** MQTT settings apply at boot. */
  async #connect(): Promise<void> {
    const settings = this.linkSettings();
    if (!settings) return;
    const { server, prefix, ...login } = settings;
    const will = { topic: `${prefix}/online`, payload: Buffer.from('false'), retain: true };
    const link = await connectAsDevice(`mqtt://${server}`, { ...login, will });
    const announce = (): unknown => link.publish(will.topic, 'true', { retain: true });
    link.on('error', () => {}).on('connect', () => link.subscribe(`${prefix}/command`, announce));
    link.on('message', (_topic, payload) => payload.toString() === 'announce' && announce());
    if (this.isAway) link.end(true);
    else this.link = link;
  }

  async #respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const received = await buffer(request).catch(() => undefined);
    if (this.isAway || !received) return void response.destroy();
    if (this.intercept?.(request, response)) return;
    const { status = 200, headers, body = '' } = this.answer(request, received);
    const isText = typeof body === 'string';
    response.writeHead(status, {
      'content-type': isText ? 'text/plain' : 'application/json',
      connection: 'close',
      ...headers,
    });
    response.end(isText ? body : JSON.stringify(body));
  }
}
