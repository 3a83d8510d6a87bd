import { setTimeout as delay } from 'node:timers/promises';
import { oneAtATime, sleep } from '../../core/async.js';
import { type ErrorCode, EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import type { TaskContext } from '../../core/task-context.js';
import type { HttpClient } from '../../protocols/http/client.js';
import { expectJson, type HttpReply } from '../../protocols/http/reply.js';
import type { OutputState } from '../capabilities/outputs.js';
import { type DeviceContext, uncheckedHttpOf } from '../context.js';
import { type BoardId, SavedReply, wrongDevice } from '../identity.js';

/** The protocol asks for 200 ms between requests. */
const REQUEST_GAP_MS = 210;
const WRONG_ID = 404;

const ERRORS: Record<number, [code: ErrorCode, meaning: string, hint?: string]> = {
  400: ['REFUSED', 'it could not read the request'],
  401: ['AUTH_REQUIRED', 'it accepts only encrypted requests', 'It is paired with eWeLink. Put it in DIY mode.'],
  404: ['REFUSED', 'the device id is wrong', 'Adopt it with --client-id ID; its mDNS name is eWeLink_ID.'],
  422: ['REFUSED', 'a parameter is not valid'],
};

/** The DIY API of one Sonoff. */
export class SonoffClient {
  /** Sent with each request. Some models refuse the field altogether. */
  deviceId: string | undefined;
  readonly #http: HttpClient;
  readonly #enqueue = oneAtATime();
  #readyAt = 0;

  constructor(http: HttpClient, context: TaskContext, deviceId: string | undefined) {
    this.#http = http;
    this.deviceId = deviceId;
    // The next run may follow at once.
    context.defer(() => delay(this.#waitMs()));
  }

  post(route: string, data: JsonObject, signal: AbortSignal): Promise<HttpReply> {
    return this.#enqueue(async () => {
      await sleep(this.#waitMs(), signal);
      const json = { deviceid: this.deviceId, data };
      const reply = await this.#http.request({ method: 'POST', path: `/zeroconf/${route}`, json, signal });
      this.#readyAt = performance.now() + REQUEST_GAP_MS;
      return reply;
    });
  }

  #waitMs(): number {
    return Math.max(0, this.#readyAt - performance.now());
  }
}

/** An adopted Sonoff. */
class AdoptedSonoff {
  readonly #context: DeviceContext;
  readonly #client: SonoffClient;
  readonly #identified = new SavedReply<JsonObject>();

  constructor(context: DeviceContext) {
    this.#context = context;
    // Requests are queued, so `call` checks the identity before it queues one.
    this.#client = new SonoffClient(context.shared(uncheckedHttpOf), context, asString(context.device.facts.deviceId));
  }

  async identify(signal: AbortSignal): Promise<BoardId> {
    return { id: asString(this.#identified.save(await this.#ask('info', {}, signal)).deviceid) };
  }

  /** Returns the reply's `data`. */
  async call(route: string, signal: AbortSignal, data: JsonObject = {}): Promise<JsonObject> {
    await this.#context.checkIdentity();
    const info = this.#identified.take();
    return (route === 'info' && info) || this.#ask(route, data, signal);
  }

  async outputs(signal: AbortSignal): Promise<OutputState[]> {
    return outputsIn(await this.call('info', signal));
  }

  async #ask(route: string, data: JsonObject, signal: AbortSignal): Promise<JsonObject> {
    const reply = await this.#client.post(route, data, signal);
    const { deviceId } = this.#client;
    if (deviceId && asObject(tryParseJson(reply.body)).error === WRONG_ID) {
      throw wrongDevice(this.#context.device, 'a Sonoff with another id', deviceId);
    }
    return dataOf(reply);
  }
}

/** Use it as `context.shared(sonoffOf)`, so that every capability keeps the same pace. */
export const sonoffOf = (context: DeviceContext): AdoptedSonoff => new AdoptedSonoff(context);

/** A Sonoff answers HTTP 200 to everything, and puts the real status in `error`. */
export function dataOf(reply: HttpReply): JsonObject {
  const { error, data } = asObject(expectJson(reply));
  // Firmware 3.3 sends `data` as a string that holds JSON.
  if (error === 0) return asObject(typeof data === 'string' ? tryParseJson(data) : data);
  if (typeof error !== 'number') throw new EspctlError('BAD_REPLY', `${reply.url} did not answer as a Sonoff does.`);
  const [code, meaning, hint] = ERRORS[error] ?? ['REFUSED', 'its meaning is not documented'];
  throw new EspctlError(code, `The Sonoff answered error ${error}: ${meaning}.`, { hint });
}

/** The relays in the answer to `info`: one, or a list of outlets on the MINIR3 and similar models. */
export function outputsIn(info: JsonObject): OutputState[] {
  const relays = Array.isArray(info.switches) ? info.switches.map(asObject) : [info];
  return relays.flatMap((relay): OutputState[] => {
    if (relay.switch !== 'on' && relay.switch !== 'off') return [];
    const pulseMs = relay.pulse === 'on' ? asNumber(relay.pulseWidth) : undefined;
    const kind =
      pulseMs === undefined ? { type: 'relay' as const } : { type: 'timer' as const, timerSeconds: pulseMs / 1000 };
    return [{ index: (asNumber(relay.outlet) ?? 0) + 1, state: relay.switch, ...kind }];
  });
}
