import { createHash, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { abortable, sleep } from '../../../core/async.js';
import { EspctlError } from '../../../core/errors.js';
import { asNumber, asObject, asString, type Json, type JsonObject, tryParseJson } from '../../../core/json.js';
import { LIMITS } from '../../../core/limits.js';
import { digestChallengeIn, type Login } from '../../../protocols/http/auth.js';
import { lookup } from '../../../protocols/lookup.js';
import { networkError } from '../../../protocols/network.js';
import type { DeviceContext } from '../../context.js';
import { type ShellyWeb, THROTTLE_MS, TOO_MANY_REQUESTS, throttled } from '../web.js';
import { resultOf } from './api.js';

const UNAUTHORISED = 401;

const sha256 = (...parts: unknown[]): string => createHash('sha256').update(parts.join(':')).digest('hex');

function loginRefused({ host, login }: ShellyWeb): EspctlError {
  const hint = 'Give --password-file to `espctl device set`.';
  return login.password === undefined
    ? new EspctlError('AUTH_REQUIRED', `${host} asks for a password.`, { hint, wants: 'password' })
    : new EspctlError('AUTH_FAILED', `${host} refused the password.`, { hint, wants: 'password' });
}

/** The login on a WebSocket. The nonce goes back as it came: a number up to firmware 1.7, and text from 2.0 on. */
function authFor(challenge: JsonObject, { username, password }: Login, nc: number): JsonObject {
  const realm = asString(challenge.realm);
  const nonce = asString(challenge.nonce) ?? asNumber(challenge.nonce);
  const cnonce = randomBytes(8).toString('hex');
  const response = sha256(
    sha256(username, realm, password),
    nonce,
    nc,
    cnonce,
    'auth',
    sha256('dummy_method:dummy_uri'),
  );
  return { realm, username, nonce, nc, cnonce, response, algorithm: 'SHA-256' };
}

/** Opens a WebSocket for the rest of the task, and passes its loss to `context.lose`. */
export async function openSocket(
  web: ShellyWeb,
  path: string,
  onFrame: (frame: JsonObject) => void,
  context: DeviceContext,
  signal: AbortSignal,
  query = '',
): Promise<WebSocket> {
  const options: object = {
    lookup,
    perMessageDeflate: false,
    maxPayload: LIMITS.replyBytes,
    rejectUnauthorized: !web.isRedirected,
  };
  const socket = new WebSocket(web.url.replace(/^http/, 'ws') + path + query, options);
  context.defer(() => socket.terminate());
  socket.on('message', (data) => onFrame(asObject(tryParseJson(data.toString()))));
  const handshake = new Promise<IncomingMessage | undefined>((resolve, reject) => {
    socket.on('error', (error) => reject(networkError(error, web.host)));
    socket.once('unexpected-response', (_request, response) => resolve(response));
    socket.once('open', () => {
      socket.once('close', () =>
        context.lose(new EspctlError('CONNECTION_LOST', `${web.host} closed the connection.`)),
      );
      resolve(undefined);
    });
  });
  const refusal = await abortable(handshake, signal);
  if (!refusal) return socket;
  socket.terminate();
  if (refusal.statusCode === TOO_MANY_REQUESTS) throw throttled();
  if (refusal.statusCode !== UNAUTHORISED) {
    throw new EspctlError('REFUSED', `${web.host} refused a WebSocket on ${path} (HTTP ${refusal.statusCode}).`);
  }
  if (query || web.login.password === undefined) throw loginRefused(web);
  // The log takes no frames, so its login goes in the URL.
  const challenge = Object.fromEntries(digestChallengeIn(refusal.headers['www-authenticate'] ?? '') ?? []);
  const fields = Object.entries(authFor(challenge, web.login, 1)).map(([name, value]) => [`auth.${name}`, `${value}`]);
  return openSocket(web, path, onFrame, context, signal, `?${new URLSearchParams(Object.fromEntries(fields))}`);
}

/** JSON-RPC over a WebSocket that espctl opens, which takes no slot from another client. Make one call at a time. */
export class RpcSocket {
  onNotification: (frame: JsonObject) => void = () => {};
  readonly #web: ShellyWeb;
  readonly #source = `espctl-${randomBytes(4).toString('hex')}`;
  #socket: WebSocket | undefined;
  #onReply: (frame: JsonObject) => void = () => {};
  #fail: (error: EspctlError) => void = () => {};
  #lastId = 0;
  #challenge: JsonObject | undefined;
  #count = 1;

  private constructor(web: ShellyWeb) {
    this.#web = web;
  }

  static async open(web: ShellyWeb, context: DeviceContext, signal: AbortSignal): Promise<RpcSocket> {
    const rpc = new RpcSocket(web);
    rpc.#socket = await openSocket(web, '/rpc', (frame) => rpc.#receive(frame), context, signal);
    context.lost.then((error) => rpc.#fail(error));
    return rpc;
  }

  /** `take` gets the result as it arrives, so that a later notification cannot overtake it. */
  async call(method: string, take: (result: Json) => void, signal: AbortSignal): Promise<void> {
    let [hasAnswered, hasWaited] = [false, false];
    for (;;) {
      const frame = await this.#send(method, take, signal);
      const { code, message } = asObject(frame.error);
      if (code === UNAUTHORISED) {
        // A nonce expires, so only the refusal of a fresh one means a wrong password.
        if (hasAnswered || this.#web.login.password === undefined) throw loginRefused(this.#web);
        this.#challenge = asObject(tryParseJson(asString(message) ?? ''));
        this.#count = asNumber(this.#challenge.nc) ?? 1;
        hasAnswered = true;
      } else if (code === TOO_MANY_REQUESTS) {
        if (hasWaited) throw throttled();
        [this.#challenge, hasAnswered, hasWaited] = [undefined, false, true];
        await sleep(THROTTLE_MS, signal);
      } else {
        resultOf(method, frame);
        return;
      }
    }
  }

  #receive(frame: JsonObject): void {
    if (frame.method !== undefined) this.onNotification(frame);
    else if (frame.id === this.#lastId) this.#onReply(frame);
  }

  #send(method: string, take: (result: Json) => void, signal: AbortSignal): Promise<JsonObject> {
    const reply = new Promise<JsonObject>((resolve, reject) => {
      this.#fail = reject;
      this.#onReply = (frame) => {
        if (frame.result !== undefined) take(frame.result);
        resolve(frame);
      };
    });
    const auth = this.#challenge && authFor(this.#challenge, this.#web.login, this.#count++);
    this.#socket?.send(JSON.stringify({ id: ++this.#lastId, src: this.#source, method, auth }));
    return abortable(reply, signal);
  }
}
