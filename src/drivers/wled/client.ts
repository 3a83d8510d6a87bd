import { oneAtATime, sleep } from '../../core/async.js';
import type { DeviceSecrets } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { HttpClient, type HttpRequest } from '../../protocols/http/client.js';
import { expectJson, type HttpReply } from '../../protocols/http/reply.js';

const BUSY_ERROR = 3;
const BUSY_MS = 1000;
const PIN_LENGTH = 4;
/** After a wrong PIN from any client, WLED ignores even the right one for 3 s. */
const PIN_COOLDOWN_MS = 3100;

/** All clients share one JSON buffer. While it is taken, WLED applies nothing. */
export const isBusy = ({ status, body }: HttpReply): boolean =>
  status === 503 && asObject(tryParseJson(body)).error === BUSY_ERROR;

/** The web server of one WLED. */
export class WledClient {
  readonly http: HttpClient;
  readonly #pin: string | undefined;
  readonly #inTurn = oneAtATime();

  /** WLED has no login. A password is its settings PIN, or with a user name the login of a proxy in front of it. */
  constructor(url: string, secrets: DeviceSecrets) {
    const isLogin = secrets.username !== undefined && secrets.password?.length !== PIN_LENGTH;
    this.http = new HttpClient(url, isLogin ? secrets : {});
    this.#pin = secrets.password?.length === PIN_LENGTH ? secrets.password : undefined;
  }

  /** Sends one request at a time, and repeats it while the device is busy. */
  request(request: HttpRequest): Promise<HttpReply> {
    return this.#inTurn(async () => {
      for (;;) {
        const reply = await this.http.request(request);
        if (!isBusy(reply)) return reply;
        await sleep(BUSY_MS, request.signal);
      }
    });
  }

  async get(path: string, signal: AbortSignal): Promise<Json> {
    return expectJson(await this.request({ path, signal }));
  }

  async post(path: string, json: JsonObject, signal: AbortSignal): Promise<Json> {
    return expectJson(await this.request({ method: 'POST', path, json, signal }));
  }

  /** Returns undefined for a file that the device does not have. */
  async file(name: string, signal: AbortSignal): Promise<HttpReply | undefined> {
    const reply = await this.request({ path: `/${name}`, signal });
    return reply.status === 404 ? undefined : reply;
  }

  /** Sends the PIN, if there is one. That unlocks the settings for every client, for 15 minutes. */
  async unlock(signal: AbortSignal): Promise<void> {
    if (this.#pin !== undefined) await this.post('/json/state', { pin: this.#pin }, signal);
  }

  /** Runs a write that the PIN guards. The PIN is sent only after a refusal, which applies nothing. */
  async withPin<T>(write: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const pauses = this.#pin === undefined ? [] : [0, PIN_COOLDOWN_MS];
    for (;;) {
      try {
        return await write();
      } catch (error) {
        if (!hasCode(error, 'AUTH_REQUIRED')) throw error;
      }
      const pause = pauses.shift();
      if (pause === undefined) throw this.#locked();
      await sleep(pause, signal);
      await this.unlock(signal);
    }
  }

  #locked(): EspctlError {
    const hint = 'Pass its four-character PIN with --password-file to `espctl device set` or `espctl adopt`.';
    const details = { hint, wants: 'password', maybeApplied: false } as const;
    return this.#pin === undefined
      ? new EspctlError('AUTH_REQUIRED', 'The device asks for its settings PIN.', details)
      : new EspctlError('AUTH_FAILED', 'The device refused the settings PIN.', details);
  }
}
