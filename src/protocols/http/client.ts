import { Agent } from 'node:http';
import { Readable } from 'node:stream';
import { abortable } from '../../core/async.js';
import { EspctlError, systemCode } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { trace } from '../../core/trace.js';
import { readUpTo } from '../files.js';
import { lookup } from '../lookup.js';
import { networkError } from '../network.js';
import { type Authoriser, answerChallenge, type Login } from './auth.js';
import type { HttpHead, HttpReply } from './reply.js';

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
  chunks: AsyncIterable<Buffer>;
  close(): void;
}

const UPLOAD_CHUNK_BYTES = 16 * 1024;
/** Without a reason, each abort builds an exception of its own, stack trace and all. */
const CLOSED = new EspctlError('CONNECTION_LOST', 'The connection was closed.');
/** Node's default agent keeps connections alive, and sets a timer on each. */
const PLAIN_AGENT = new Agent({ lookup });

/** Loaded once: in the bundle, each `import()` copies the module's exports. */
let library: Promise<typeof import('node-fetch')> | undefined;

/**
 * HTTP as small devices need it: one connection a request, a Content-Length on every POST, a lenient parser, Basic
 * and Digest on demand, and no redirect followed, so that neither a login nor a write goes anywhere else.
 */
export class HttpClient {
  readonly baseUrl: string;
  readonly #peer: string;
  readonly #login: Login;
  #authorise: Authoriser | undefined;

  constructor(baseUrl: string, login: Login = {}) {
    this.baseUrl = baseUrl;
    this.#peer = new URL(baseUrl).host;
    this.#login = login;
  }

  /** Sends a request and reads the whole reply. Of the statuses only 401 is an error here. */
  async request(request: HttpRequest): Promise<HttpReply> {
    const { chunks, close, ...head } = await this.open(request);
    try {
      const limit = request.limit ?? LIMITS.replyBytes;
      const announced = head.status === 204 ? 0 : Number(head.header('content-length') ?? Number.NaN);
      const body = announced > limit ? undefined : await readUpTo(chunks, limit);
      if (!body) throw this.#badReply(`a reply of more than ${formatBytes(limit)}`);
      // A body longer than its Content-Length reaches us empty, and with no error.
      if (body.length < announced) throw this.#badReply('a reply that does not match its own Content-Length');
      trace('http', () => `< ${head.status} ${head.url} ${body.subarray(0, 2000)}`);
      return { ...head, body };
    } finally {
      close();
    }
  }

  /** Sends a request and leaves the reply open, for a stream. The caller closes it. */
  async open(request: HttpRequest): Promise<HttpStream> {
    let reply = await this.#send(request);
    if (reply.status === 401 && this.#login.password !== undefined) {
      reply.close();
      this.#authorise = answerChallenge(reply.header('www-authenticate') ?? '', this.#login);
      reply = await this.#send(request);
    }
    if (reply.status !== 401) return reply;
    reply.close();
    const hint = 'Give --username and --password-file to `espctl adopt` or `espctl device set`.';
    throw this.#login.password === undefined
      ? new EspctlError('AUTH_REQUIRED', `${this.#peer} asks for a password.`, { hint, wants: 'login' })
      : new EspctlError('AUTH_FAILED', `${this.#peer} refused the user name or password.`, { hint, wants: 'login' });
  }

  async #send({
    method = 'GET',
    path,
    headers,
    json,
    body: raw,
    onProgress,
    signal,
  }: HttpRequest): Promise<HttpStream> {
    library ??= import('node-fetch');
    const { default: fetch } = await library;
    const url = new URL(this.baseUrl + path);
    const body = json === undefined ? raw : Buffer.from(JSON.stringify(json));
    const explain = (error: unknown): unknown => (signal.aborted ? signal.reason : this.#explain(error));
    const connection = new AbortController();
    const close = (): void => {
      signal.removeEventListener('abort', close);
      connection.abort(CLOSED);
    };
    signal.throwIfAborted();
    signal.addEventListener('abort', close);
    trace('http', () => `> ${method} ${url} ${json === undefined ? (body ? formatBytes(body.length) : '') : body}`);
    try {
      const sending = fetch(url, {
        method,
        headers: {
          connection: 'close',
          'user-agent': 'espctl',
          ...(json !== undefined && { 'content-type': 'application/json' }),
          ...(body && { 'content-length': String(body.length) }),
          ...(this.#authorise && { authorization: this.#authorise(method, url.pathname + url.search) }),
          ...headers,
        },
        body: body && onProgress ? Readable.from(inPieces(body, onProgress), { objectMode: false }) : body,
        agent: url.protocol === 'http:' ? PLAIN_AGENT : undefined,
        redirect: 'manual',
        compress: false,
        insecureHTTPParser: true,
        signal: connection.signal,
      });
      const response = await abortable(sending, signal);
      const header = (name: string): string | undefined => response.headers.get(name) ?? undefined;
      return { url: url.href, status: response.status, header, chunks: chunksOf(response.body, explain), close };
    } catch (error) {
      close();
      throw explain(error);
    }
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

async function* chunksOf(
  body: NodeJS.ReadableStream | null,
  explain: (error: unknown) => unknown,
): AsyncIterable<Buffer> {
  try {
    for await (const chunk of body ?? []) yield chunk as Buffer;
  } catch (error) {
    throw explain(error);
  }
}
