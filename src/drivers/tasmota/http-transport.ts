import type { DeviceSecrets } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { asString, type JsonObject } from '../../core/json.js';
import { HttpClient, type HttpRequest } from '../../protocols/http/client.js';
import { describeReply, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import { parseReply } from './reply.js';
import type { IsAnswer, Transport } from './transport.js';

export const REFERER_HINT =
  'With SetOption128 0, Tasmota answers only at its own IP address or host name. Adopt it by that, or send SetOption128 1 in its console.';

const asksForLogin = (reply: JsonObject | undefined): boolean => /user=/.test(asString(reply?.WARNING) ?? '');

/** The web server: `/cm` for commands, and its pages for files and the log. */
export class HttpTransport implements Transport {
  readonly url: string;
  readonly #http: HttpClient;
  readonly #login: { username: string; password?: string };
  /** Old releases ignore Basic logins at `/cm`, and refuse with a 200. */
  #loginQuery = '';

  constructor(url: string, { username = 'admin', password }: DeviceSecrets) {
    this.url = url;
    this.#login = { username, password };
    this.#http = new HttpClient(url, this.#login);
  }

  describe(command: string): string {
    return `GET ${this.url}/cm?cmnd=${command}`;
  }

  /** With SetOption128 0, a request that has no Referer gets no reply at all. */
  async request(request: HttpRequest): Promise<HttpReply> {
    try {
      return await this.#http.request({ ...request, headers: { ...request.headers, referer: `${this.url}/` } });
    } catch (error) {
      if (!hasCode(error, 'CONNECTION_LOST')) throw error;
      throw new EspctlError(error.code, error.message, { hint: `${error.hint} ${REFERER_HINT}`, cause: error });
    }
  }

  /** Sends a command, and returns whatever the server answers. */
  async requestCommand(command: string, signal: AbortSignal): Promise<HttpReply> {
    const reply = await this.request({ path: `/cm?${this.#loginQuery}cmnd=${encodeURIComponent(command)}`, signal });
    if (!reply.body.includes('WARNING') || !asksForLogin(parseReply(reply.body))) return reply;
    const { username, password } = this.#login;
    const { host } = new URL(this.url);
    const details = {
      hint: 'Give --password-file to `espctl adopt` or `espctl device set`.',
      wants: 'password',
    } as const;
    if (password === undefined) throw new EspctlError('AUTH_REQUIRED', `${host} asks for a password.`, details);
    if (this.#loginQuery) throw new EspctlError('AUTH_FAILED', `${host} refused the password.`, details);
    this.#loginQuery = `user=${encodeURIComponent(username)}&password=${encodeURIComponent(password)}&`;
    return this.requestCommand(command, signal);
  }

  async send(command: string, _isAnswer: IsAnswer | undefined, signal: AbortSignal): Promise<JsonObject> {
    // The URL holds the command, which may be a password.
    const reply = expectSuccess({ ...(await this.requestCommand(command, signal)), url: `${this.url}/cm` });
    const parsed = parseReply(reply.body);
    if (parsed) return parsed;
    throw new EspctlError('BAD_REPLY', `${reply.url} answered ${describeReply(reply)} where JSON was expected.`, {
      hint: 'With WebServer 1, Tasmota takes no commands over HTTP. Send WebServer 2 through its broker or a cable.',
    });
  }
}
