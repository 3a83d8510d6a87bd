import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { asObject, asString, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { type Reply, VirtualShelly } from './device.js';
import { DigestLogin, fieldsOfHeader, headerOfChallenge } from './gen2-login.js';
import { RpcFault } from './rpc.js';

const SOCKET_TARGET = 'dummy_method:dummy_uri';

/** The channels of a Gen2 Shelly: JSON-RPC over HTTP and WebSocket, notifications and the log. */
export abstract class Gen2Server extends VirtualShelly {
  readonly shelly: JsonObject;
  readonly login: DigestLogin;
  readonly #upgrader = new WebSocketServer({ noServer: true });
  /** A socket hears nothing until it has sent a request with its `src`. */
  readonly #listeners = new Map<WebSocket, string>();
  readonly #logReaders = new Set<WebSocket>();

  constructor(shelly: JsonObject) {
    super();
    this.shelly = { ...shelly };
    this.login = new DigestLogin(String(shelly.id), () => Number.parseInt(String(this.shelly.ver), 10) >= 2);
  }

  /** Throws an `RpcFault`. */
  protected abstract run(method: string, params: JsonObject): Json;

  get listeners(): number {
    return this.#listeners.size + this.#logReaders.size;
  }

  protected get info(): JsonObject {
    const isLocked = this.login.password !== undefined;
    return { ...this.shelly, auth_en: isLocked, auth_domain: isLocked ? this.shelly.id : null };
  }

  log(data: string, level = 2): void {
    for (const socket of this.#logReaders) socket.send(JSON.stringify({ ts: Date.now() / 1000, level, data }));
  }

  protected notify(method: string, params: JsonObject): void {
    const frame = (dst: string): string =>
      JSON.stringify({ src: this.shelly.id, dst, method, params: { ts: Date.now() / 1000, ...params } });
    for (const [socket, source] of this.#listeners) socket.send(frame(source));
    const events = `${this.linkSettings()?.prefix}/events`;
    this.link?.publish(`${events}/rpc`, frame(events));
  }

  protected answer({ method, url, headers }: IncomingMessage, body: Buffer): Reply {
    if (url === '/shelly') return { body: this.info };
    if (url !== '/rpc' || method !== 'POST') return { status: 404, body: 'Not Found' };
    const frame = asObject(tryParseJson(body));
    const refusal = this.#refusalOf(frame, fieldsOfHeader(headers.authorization), 'POST:/rpc');
    if (refusal === 429) return { status: 429 };
    if (refusal) return { status: 401, headers: { 'www-authenticate': headerOfChallenge(refusal) } };
    return { body: this.#replyTo(frame) };
  }

  protected upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { pathname, searchParams } = new URL(request.url ?? '', 'ws://shelly');
    const isLog = pathname === '/debug/log';
    const fields = [...searchParams].flatMap(([name, value]) =>
      name.startsWith('auth.') ? [[name.slice(5), value]] : [],
    );
    const refusal =
      isLog && this.login.check(fields.length > 0 ? Object.fromEntries(fields) : undefined, SOCKET_TARGET);
    if (refusal) {
      socket.end(`HTTP/1.1 401 Unauthorized\r\nwww-authenticate: ${headerOfChallenge(asObject(refusal))}\r\n\r\n`);
      return;
    }
    this.#upgrader.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => {}).on('close', () => this.#listeners.delete(client) || this.#logReaders.delete(client));
      if (isLog) this.#logReaders.add(client);
      else
        client.on('message', (data) =>
          client.send(JSON.stringify(this.#receive(client, asObject(tryParseJson(String(data)))))),
        );
    });
  }

  #receive(client: WebSocket, frame: JsonObject): JsonObject {
    const refusal = this.#refusalOf(frame, isObject(frame.auth) ? frame.auth : undefined, SOCKET_TARGET);
    const source = asString(frame.src);
    if (refusal) {
      const error =
        refusal === 429 ? { code: 429, message: 'Too Many Requests' } : { code: 401, message: JSON.stringify(refusal) };
      return { id: frame.id, src: this.shelly.id, dst: source, error };
    }
    if (source) this.#listeners.set(client, source);
    return this.#replyTo(frame);
  }

  #refusalOf({ method }: JsonObject, auth: JsonObject | undefined, target: string): 429 | JsonObject | undefined {
    return method === 'Shelly.GetDeviceInfo' ? undefined : this.login.check(auth, target);
  }

  #replyTo({ id, src, method, params }: JsonObject): JsonObject {
    const head = { id, src: this.shelly.id, dst: src };
    this.requests.push(String(method));
    try {
      return { ...head, result: this.run(String(method), asObject(params)) };
    } catch (error) {
      if (!(error instanceof RpcFault)) throw error;
      return { ...head, error: { code: error.code, message: error.message } };
    }
  }
}
