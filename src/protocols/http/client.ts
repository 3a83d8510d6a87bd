import { finished, Readable } from 'node:stream';
import { EspctlError, systemCode } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { trace } from '../../core/trace.js';
import { networkError } from '../network.js';
import { type Authoriser, answerChallenge, type Login } from './auth.js';
import { direct } from './direct.js';
import type { HttpHead, HttpReply } from './reply.js';
import type { Exchange, Outgoing, Transport } from './transport.js';
import { staggerStart } from './turns.js';

export interface HttpRequest {
  method?: 'GET' | 'POST';
  /** With its query, already percent-encoded. */
  path: string;
  headers?: Record<string, string>;
  body?: Buffer;
  /** Sent as the body, compactly. */
  json?: Json;
  /** The most that the reply may hold; 4 MiB by default. */
  limit?: number;
  /** Told how many bytes of the body have been handed to the socket. */
  onProgress?: (sentBytes: number) => void;
  signal: AbortSignal;
}

export interface HttpStream extends HttpHead {
  /** Ends with an EspctlError when the connection breaks or the signal aborts. */
  chunks(): AsyncIterable<Buffer>;
  /** The whole body instead, or undefined if it is longer than `limit`. */
  read(limit: number): Promise<Buffer | undefined>;
  close(): void;
}

const UPLOAD_CHUNK_BYTES = 16 * 1024;

/**
 * HTTP as small devices need it: one connection a request, a Content-Length on every POST, a lenient parser, Basic
 * and Digest on demand, and no redirect followed, so that neither a login nor a write goes anywhere else.
 */
export class HttpClient {
  readonly baseUrl: string;
  readonly #peer: string;
  readonly #login: Login;
  readonly #transport: Transport;
  #authorise: Authoriser | undefined;

  constructor(baseUrl: string, login: Login = {}, transport = direct) {
    this.baseUrl = baseUrl;
    this.#peer = new URL(baseUrl).host;
    this.#login = login;
    this.#transport = transport;
  }

  /** Sends a request and reads the whole reply. Of the statuses only 401 is an error here. */
  async request(request: HttpRequest): Promise<HttpReply> {
    const { url, status, header, read, close } = await this.open(request);
    try {
      const limit = request.limit ?? LIMITS.replyBytes;
      const body = Number(header('content-length')) > limit ? undefined : await read(limit);
      if (!body) throw this.#badReply(`a reply of more than ${formatBytes(limit)}`);
      trace('http', () => `< ${status} ${url} ${body.subarray(0, 2000)}`);
      return { url, status, header, body };
    } finally {
      close();
    }
  }

  /** Sends a request and leaves the reply open, for a stream. The caller closes it. */
  async open(request: HttpRequest): Promise<HttpStream> {
    let reply = await this.#send(request);
    const { username, password: usual, pendingPassword } = this.#login;
    for (const password of [usual, pendingPassword]) {
      if (reply.status !== 401 || password === undefined) break;
      reply.close();
      this.#authorise = answerChallenge(reply.header('www-authenticate') ?? '', { username, password });
      reply = await this.#send(request);
    }
    if (reply.status !== 401) return reply;
    reply.close();
    const hint = 'Give --username and --password-file to `espctl adopt` or `espctl device set`.';
    throw this.#login.password === undefined
      ? new EspctlError('AUTH_REQUIRED', `${this.#peer} asks for a password.`, { hint, wants: 'login' })
      : new EspctlError('AUTH_FAILED', `${this.#peer} refused the user name or password.`, { hint, wants: 'login' });
  }

  async #send(request: HttpRequest): Promise<HttpStream> {
    const { signal } = request;
    await staggerStart();
    signal.throwIfAborted();
    const url = new URL(this.baseUrl + request.path);
    const explain = (error: unknown): unknown => (signal.aborted ? signal.reason : this.#explain(error));
    let exchange: Exchange | undefined;
    const close = (): void => {
      signal.removeEventListener('abort', close);
      exchange?.close();
    };
    signal.addEventListener('abort', close);
    try {
      exchange = this.#transport(url, this.#outgoing(url, request));
      const { status, header, body } = await exchange.answer;
      const read = (limit: number): Promise<Buffer | undefined> => collect(body, limit, explain);
      return { url: url.href, status, header, chunks: () => explained(body, explain), read, close };
    } catch (error) {
      close();
      throw explain(error);
    }
  }

  #outgoing(url: URL, { method = 'GET', headers, json, body: raw, onProgress }: HttpRequest): Outgoing {
    const body = json === undefined ? raw : Buffer.from(JSON.stringify(json));
    trace('http', () => `> ${method} ${url} ${json === undefined ? (body ? formatBytes(body.length) : '') : body}`);
    return {
      method,
      headers: {
        accept: '*/*',
        connection: 'close',
        'user-agent': 'espctl',
        ...(json !== undefined && { 'content-type': 'application/json' }),
        ...(method === 'POST' && { 'content-length': String(body?.length ?? 0) }),
        ...(this.#authorise && { authorization: this.#authorise(method, url.pathname + url.search) }),
        ...headers,
      },
      body: body && onProgress ? Readable.from(inPieces(body, onProgress), { objectMode: false }) : body,
    };
  }

  #explain(error: unknown): EspctlError {
    if (systemCode(error)?.startsWith('HPE_')) return this.#badReply('something that is not valid HTTP');
    return networkError(error, this.#peer);
  }

  #badReply(what: string): EspctlError {
    return new EspctlError('BAD_REPLY', `${this.#peer} sent ${what}.`, { hint: 'Check the address and the port.' });
  }
}

function* inPieces(body: Buffer, onProgress: (sentBytes: number) => void): Iterable<Buffer> {
  for (let at = 0; at < body.length; at += UPLOAD_CHUNK_BYTES) {
    yield body.subarray(at, at + UPLOAD_CHUNK_BYTES);
    onProgress(Math.min(at + UPLOAD_CHUNK_BYTES, body.length));
  }
}

async function* explained(body: AsyncIterable<Buffer>, explain: (error: unknown) => unknown): AsyncIterable<Buffer> {
  try {
    yield* body;
  } catch (error) {
    throw explain(error);
  }
}

/** With events, which over a fleet cost far less than an async iterator for each reply. */
function collect(body: Readable, limit: number, explain: (error: unknown) => unknown): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    body.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > limit) resolve(undefined);
      else chunks.push(chunk);
    });
    finished(body, (error) => (error ? reject(explain(error)) : resolve(Buffer.concat(chunks))));
  });
}
