import { EspctlError } from '../../core/errors.js';
import { asObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import type { HttpRequest } from '../../protocols/http/client.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import { type DeviceContext, httpOf, inboxOf, uncheckedHttpOf } from '../context.js';
import { type BoardId, compareBoard, SavedReply } from '../identity.js';
import { type BrokerStatus, readBrokerStatus } from './broker-settings.js';
import { factsOf } from './facts.js';
import { type AdoptPayload, readAdoptPayload, saysOnline } from './payload.js';
import { offline } from './recognise-on-broker.js';
import { blameBrokerForStall } from './stall.js';
import { topicsOf } from './topics.js';

/** For this long an answer shows that the device is there, so it need not be asked again. */
const REACHABLE_FOR_MS = 1000;

function expectPayload(json: Json | undefined): AdoptPayload {
  const payload = readAdoptPayload(json);
  if (payload) return payload;
  throw new EspctlError('BAD_REPLY', 'The device did not send a valid OXRS adopt payload.', {
    hint: 'Check that the address still belongs to it, and adopt it again.',
  });
}

/** One OXRS device, over HTTP where it has an address and through its broker otherwise. */
export class OxrsClient {
  readonly #context: DeviceContext;
  readonly #identified = new SavedReply<AdoptPayload>();
  #answeredAt = Number.NEGATIVE_INFINITY;

  constructor(context: DeviceContext) {
    this.#context = context;
  }

  get hasHttp(): boolean {
    return this.#context.device.routes.http !== undefined;
  }

  /** The full URL of a route such as `/config`. */
  url(route: string): string {
    return this.#context.shared(httpOf).baseUrl + this.#path(route);
  }

  /** A request to a route such as `/config`, under whichever prefix the firmware has. */
  request(route: string, signal: AbortSignal, request: Omit<HttpRequest, 'path' | 'signal'> = {}): Promise<HttpReply> {
    if (request.method === 'POST') this.#identified.discard();
    return this.#send(httpOf, route, signal, request);
  }

  async brokerStatus(signal: AbortSignal): Promise<BrokerStatus> {
    return readBrokerStatus(expectJson(await this.request('/mqtt', signal)), this.#context.device.mac);
  }

  /** Identity and both schemas: fresh over HTTP, else as the broker has them. Fails when the device is offline. */
  async adoptPayload(signal: AbortSignal): Promise<AdoptPayload> {
    if (!this.hasHttp) return expectPayload(await this.#adoptFromBroker(signal));
    await this.#context.checkIdentity();
    const payload = this.#identified.take() ?? (await this.#adoptOverHttp(signal));
    compareBoard(this.#context.device, { mac: payload.mac });
    return payload;
  }

  /** Asks which board has the address. On a broker a board is addressed by its client id, which needs no check. */
  async identify(signal: AbortSignal): Promise<BoardId> {
    return this.hasHttp ? { mac: this.#identified.save(await this.#adoptOverHttp(signal)).mac } : {};
  }

  /** The config that was last POSTed. Early firmware answers 404 when there is none. */
  async storedConfig(signal: AbortSignal): Promise<JsonObject> {
    const reply = await this.request('/config', signal);
    // Any other server answers 404 too.
    if (reply.status === 404) await this.brokerStatus(signal);
    if (reply.status === 204 || reply.status === 404) return {};
    const config = asObject(expectJson(reply));
    this.#answeredAt = performance.now();
    return config;
  }

  /** What the broker has retained on one of the device's topics. */
  async retained(topic: string, signal: AbortSignal): Promise<Buffer | undefined> {
    const inbox = await inboxOf(this.#context, [topic], signal);
    return (await inbox.stored(signal).finally(() => inbox.close())).at(-1)?.payload;
  }

  /** Throws unless the last will says that the device is on its broker. */
  async requireOnBroker(signal: AbortSignal): Promise<void> {
    const will = await this.retained(topicsOf(this.#context.device).lwt, signal);
    if (!will || !saysOnline(will)) throw offline(this.#context.device.name);
  }

  /** Throws unless a command would reach the device. */
  async requireReachable(signal: AbortSignal): Promise<void> {
    if (!this.#hasCommandRoute) await this.requireOnBroker(signal);
    else if (performance.now() - this.#answeredAt > REACHABLE_FOR_MS) await this.brokerStatus(signal);
  }

  /** The line that `command` puts on the wire, for `Action.sends`. */
  describeCommand(command: JsonObject): string {
    const target = this.#hasCommandRoute ? `POST ${this.url('/command')}` : topicsOf(this.#context.device).command;
    return `${target} ${JSON.stringify(command)}`;
  }

  /** Delivers a command. The device never says whether it obeyed. */
  async command(command: JsonObject, signal: AbortSignal): Promise<void> {
    if (this.#hasCommandRoute) expectSuccess(await this.request('/command', signal, { method: 'POST', json: command }));
    else {
      const topic = topicsOf(this.#context.device).command;
      await (await this.#context.broker(signal)).publish(topic, JSON.stringify(command), signal);
    }
  }

  /** The route came with the `/api` prefix. */
  get #hasCommandRoute(): boolean {
    return this.hasHttp && factsOf(this.#context.device).apiPrefix !== '';
  }

  #path(route: string): string {
    return (factsOf(this.#context.device).apiPrefix ?? '/api') + route;
  }

  #send(
    http: typeof httpOf,
    route: string,
    signal: AbortSignal,
    request: Omit<HttpRequest, 'path' | 'signal'> = {},
  ): Promise<HttpReply> {
    const context = this.#context;
    return blameBrokerForStall(
      context,
      context.shared(http).request({ ...request, path: this.#path(route), signal }),
      signal,
    );
  }

  async #adoptOverHttp(signal: AbortSignal): Promise<AdoptPayload> {
    const { device } = this.#context;
    const reply = await this.#send(uncheckedHttpOf, '/adopt', signal);
    // The earliest firmware has no such route.
    const isEarliest = reply.status === 404 && factsOf(device).apiPrefix === '';
    if (isEarliest) readBrokerStatus(expectJson(await this.#send(uncheckedHttpOf, '/mqtt', signal)), device.mac);
    const payload = expectPayload(isEarliest ? { firmware: device.firmware } : expectJson(reply));
    this.#answeredAt = performance.now();
    return payload;
  }

  async #adoptFromBroker(signal: AbortSignal): Promise<Json | undefined> {
    const [stored] = await Promise.all([
      this.retained(topicsOf(this.#context.device).adopt, signal),
      this.requireOnBroker(signal),
    ]);
    return stored && tryParseJson(stored);
  }
}

/** Use it as `context.shared(oxrsOf)`. */
export const oxrsOf = (context: DeviceContext): OxrsClient => new OxrsClient(context);
