import { hostOf, parseUrl } from '../../core/address.js';
import { oneAtATime, sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Login } from '../../protocols/http/auth.js';
import { HttpClient, type HttpRequest } from '../../protocols/http/client.js';
import { directUnverified } from '../../protocols/http/direct.js';
import { expectJson, type HttpReply } from '../../protocols/http/reply.js';
import { type Info, readInfo } from './info.js';

const REDIRECTS = [307, 308];
export const TOO_MANY_REQUESTS = 429;
/** How long firmware 2.0 refuses challenges when it has no free nonce. */
export const THROTTLE_MS = 2000;

export function throttled(): EspctlError {
  return new EspctlError('REFUSED', 'The Shelly refuses logins for now (429).', {
    hint: 'Too many clients have logged in, or one has a wrong password. Wait a few minutes.',
    maybeApplied: false,
  });
}

/** A Shelly's web server. Requests go one at a time on one nonce, since firmware 2.0 checks the order of their counts. */
export class ShellyWeb {
  /** Changes when the device redirects to HTTPS. */
  url: string;
  /** Whether it has. Such a device has a certificate that no public authority signed. */
  isRedirected = false;
  readonly login: Login;
  readonly #inTurn = oneAtATime();
  #http: HttpClient;

  constructor(url: string, { username, password }: Login, gen: number) {
    this.url = url;
    // Only Gen1 lets its owner choose the user name.
    this.login = { username: (gen === 1 && username) || 'admin', password };
    this.#http = this.#newClient();
  }

  get host(): string {
    return hostOf(new URL(this.url));
  }

  /** A redirect or a 429 means that the request did not run, so sending it again is safe. */
  request(request: HttpRequest): Promise<HttpReply> {
    return this.#inTurn(async () => {
      let reply = await this.#http.request(request);
      const secureUrl = this.url.startsWith('http:') && httpsOnSameHost(reply);
      if (secureUrl) {
        [this.url, this.isRedirected] = [secureUrl, true];
        this.#http = this.#newClient();
        reply = await this.#http.request(request);
      }
      if (reply.status !== TOO_MANY_REQUESTS) return reply;
      // A dead nonce can earn a 429 for ever, until a request comes without a login.
      this.#http = this.#newClient();
      await sleep(THROTTLE_MS, request.signal);
      reply = await this.#http.request(request);
      if (reply.status === TOO_MANY_REQUESTS) throw throttled();
      return reply;
    });
  }

  async info(signal: AbortSignal): Promise<Info> {
    const reply = await this.request({ path: '/shelly', signal });
    const info = readInfo(expectJson(reply));
    if (info) return info;
    throw new EspctlError('BAD_REPLY', `${reply.url} did not answer as a Shelly does.`, {
      hint: 'If the device has other firmware now, adopt it again.',
    });
  }

  #newClient(): HttpClient {
    return new HttpClient(this.url, this.login, this.isRedirected ? directUnverified : undefined);
  }
}

/** Where a reply redirects to, if that is HTTPS on the host that sent it. No login may follow any other redirect. */
export function httpsOnSameHost({ status, url, header }: HttpReply): string | undefined {
  const target = REDIRECTS.includes(status) ? parseUrl(header('location') ?? '') : undefined;
  return target?.protocol === 'https:' && target.hostname === new URL(url).hostname ? target.origin : undefined;
}
