import { EspctlError } from '../../core/errors.js';
import { asObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import type { HttpRequest } from '../../protocols/http/client.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import { httpOf, inboxOf, type Link } from '../link.js';
import { type BrokerStatus, readBrokerStatus } from './broker-settings.js';
import { factsOf } from './facts.js';
import { type AdoptPayload, readAdoptPayload, saysOnline } from './payload.js';
import { offline } from './recognise-on-broker.js';
import { blameBrokerForStall } from './stall.js';
import { topicsOf } from './topics.js';

/** For this long an answer shows that the device is there, so it need not be asked again. */
const PROOF_HOLDS_MS = 1000;

/** One OXRS device, over HTTP where it has an address and through its broker otherwise. */
export class OxrsClient {
  readonly #link: Link;
  #answeredAt = Number.NEGATIVE_INFINITY;

  constructor(link: Link) {
    this.#link = link;
  }

  get hasHttp(): boolean {
    return this.#link.device.routes.http !== undefined;
  }

  /** The full URL of a route such as `/config`. */
  url(route: string): string {
    return this.#link.shared(httpOf).baseUrl + this.#path(route);
  }

  /** A request to a route such as `/config`, under whichever prefix the firmware has. */
  request(route: string, request: Omit<HttpRequest, 'path' | 'signal'> = {}): Promise<HttpReply> {
    const link = this.#link;
    return blameBrokerForStall(
      link,
      link.shared(httpOf).request({ ...request, path: this.#path(route), signal: link.signal }),
    );
  }

  async brokerStatus(): Promise<BrokerStatus> {
    return readBrokerStatus(expectJson(await this.request('/mqtt')), this.#link.device.mac);
  }

  /** Identity and both schemas: fresh over HTTP, else as the broker has them. Fails when the device is away. */
  async adoptPayload(): Promise<AdoptPayload> {
    const payload = await this.whoeverAnswers();
    const { name, mac } = this.#link.device;
    if (!this.hasHttp || !mac || !payload.mac || payload.mac === mac) return payload;
    throw new EspctlError('WRONG_DEVICE', `Another device answers there now: ${payload.mac}, not ${mac}.`, {
      hint: `Find ${name}'s new address with \`espctl discover\`, and adopt it again.`,
    });
  }

  /** The same, also of another board that DHCP has given the address to. */
  async whoeverAnswers(): Promise<AdoptPayload> {
    const payload = readAdoptPayload(this.hasHttp ? await this.#adoptOverHttp() : await this.#adoptFromBroker());
    if (payload) return payload;
    throw new EspctlError('BAD_REPLY', 'It did not describe itself as an OXRS device does.', {
      hint: 'Check that the address still belongs to it, and adopt it again.',
    });
  }

  /** The config that was last POSTed. Early firmware answers 404 when there is none. */
  async storedConfig(): Promise<JsonObject> {
    const reply = await this.request('/config');
    // Any other server answers 404 too.
    if (reply.status === 404) await this.brokerStatus();
    if (reply.status === 204 || reply.status === 404) return {};
    const config = asObject(expectJson(reply));
    this.#answeredAt = performance.now();
    return config;
  }

  /** What the broker has retained on one of the device's topics. */
  async retained(topic: string): Promise<Buffer | undefined> {
    const inbox = await inboxOf(this.#link, [topic]);
    return (await inbox.stored(this.#link.signal).finally(() => inbox.close())).at(-1)?.payload;
  }

  /** Throws unless the last will says that the device is on its broker. */
  async requireOnBroker(): Promise<void> {
    const will = await this.retained(topicsOf(this.#link.device).lwt);
    if (!will || !saysOnline(will)) throw offline(this.#link.device.name);
  }

  /** Throws unless a command would reach the device. */
  async requireReachable(): Promise<void> {
    if (!this.#takesCommandsOverHttp) await this.requireOnBroker();
    else if (performance.now() - this.#answeredAt > PROOF_HOLDS_MS) await this.brokerStatus();
  }

  /** The line that `command` puts on the wire, for `Action.sends`. */
  describeCommand(command: JsonObject): string {
    const target = this.#takesCommandsOverHttp ? `POST ${this.url('/command')}` : topicsOf(this.#link.device).command;
    return `${target} ${JSON.stringify(command)}`;
  }

  /** Delivers a command. The device never says whether it obeyed. */
  async command(command: JsonObject): Promise<void> {
    if (this.#takesCommandsOverHttp) expectSuccess(await this.request('/command', { method: 'POST', json: command }));
    else {
      const topic = topicsOf(this.#link.device).command;
      await (await this.#link.broker()).publish(topic, JSON.stringify(command), this.#link.signal);
    }
  }

  /** The route came with the `/api` prefix. */
  get #takesCommandsOverHttp(): boolean {
    return this.hasHttp && factsOf(this.#link.device).apiPrefix !== '';
  }

  #path(route: string): string {
    return (factsOf(this.#link.device).apiPrefix ?? '/api') + route;
  }

  async #adoptOverHttp(): Promise<Json> {
    const reply = await this.request('/adopt');
    if (reply.status !== 404 || factsOf(this.#link.device).apiPrefix !== '') return expectJson(reply);
    // The earliest firmware has no such route.
    await this.brokerStatus();
    return { firmware: this.#link.device.firmware };
  }

  async #adoptFromBroker(): Promise<Json | undefined> {
    const [stored] = await Promise.all([this.retained(topicsOf(this.#link.device).adopt), this.requireOnBroker()]);
    return stored && tryParseJson(stored);
  }
}

/** Use it as `link.shared(oxrsOf)`. */
export const oxrsOf = (link: Link): OxrsClient => new OxrsClient(link);
