import { randomUUID } from 'node:crypto';
import { EspctlError } from '../../core/errors.js';
import { asObject, asString, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import type { Scope } from '../../core/scope.js';
import { shorten } from '../../core/text.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import { httpOf, inboxOf, type Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { type Topics, topicsOf } from '../oxrs/topics.js';

const VETOED = 409;
/** The firmware may have run the command before its memory ran out. */
const OUT_OF_MEMORY = 503;

/** The firmware changes nothing when it refuses, and says why. */
function refusal(status: Json | undefined, reason: string): EspctlError {
  if (status === OUT_OF_MEMORY) {
    return new EspctlError('NOT_CONFIRMED', `The command failed: ${shorten(reason, 300)}.`, { maybeApplied: true });
  }
  const message = `It refused: ${shorten(reason, 300)}.`;
  return status === VETOED
    ? new EspctlError('UNSAFE', message, { maybeApplied: false, hint: 'Wait until that is over, or add --force.' })
    : new EspctlError('REFUSED', message, { maybeApplied: false });
}

/** Like `expectSuccess`, with the firmware's own reason in the error. */
export function expectAccepted(reply: HttpReply): HttpReply {
  const reason = reply.status >= 400 ? asString(asObject(tryParseJson(reply.body)).error) : undefined;
  if (reason === undefined) return expectSuccess(reply);
  throw refusal(reply.status, reason);
}

/** Publishes a command, and waits for the answer that carries its id. */
export async function askOverMqtt(
  scope: Scope & Pick<Link, 'broker'>,
  topics: Topics,
  command: JsonObject,
): Promise<JsonObject> {
  const inbox = await inboxOf(scope, [`${topics.status}/result`]);
  const requestId = randomUUID();
  try {
    await (await scope.broker()).publish(topics.command, JSON.stringify({ ...command, requestId }), scope.signal);
    const answer = await inbox.next(scope.signal, ({ payload }) => {
      const candidate = asObject(tryParseJson(payload));
      return candidate.requestId === requestId ? candidate : undefined;
    });
    if (answer.ok !== true) throw refusal(answer.status, asString(answer.error) ?? 'no reason given');
    return asObject(answer.result);
  } finally {
    inbox.close();
  }
}

/** One device that runs the bundled firmware: over HTTP where it has an address, and through its broker otherwise. */
export class EspctlClient {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  get hasHttp(): boolean {
    return this.#link.device.routes.http !== undefined;
  }

  /** Everything that can be read, by feature. The answer is live, never retained. */
  async state(): Promise<JsonObject> {
    if (this.hasHttp) return asObject(expectJson(await this.#request('/state')));
    return asObject((await this.#commandOverMqtt({ queryState: true })).state);
  }

  /** Runs a command and gives its result, by feature. Throws with the device's reason when it refuses. */
  async command(command: JsonObject): Promise<JsonObject> {
    if (!this.hasHttp) return this.#commandOverMqtt(command);
    return asObject(expectJson(await this.post('/command', command)));
  }

  /** The line that `command` puts on the wire, for `Action.sends`. */
  describeCommand(command: JsonObject): string {
    return this.#link.shared(oxrsOf).describeCommand(command);
  }

  /** POSTs to a route such as `/config`. Throws with the device's reason when it refuses. */
  async post(route: string, json?: Json): Promise<HttpReply> {
    return expectAccepted(await this.#request(route, { method: 'POST', json }));
  }

  async #request(route: string, request: { method?: 'POST'; json?: Json } = {}): Promise<HttpReply> {
    const link = this.#link;
    const headers = { prefer: 'return=representation' };
    return link.shared(httpOf).request({ ...request, headers, path: `/api${route}`, signal: link.signal });
  }

  async #commandOverMqtt(command: JsonObject): Promise<JsonObject> {
    await this.#link.shared(checkOnBroker);
    return askOverMqtt(this.#link, topicsOf(this.#link.device), command);
  }
}

/** A device that its broker knows to be away fails at once, rather than at the deadline. */
const checkOnBroker = (link: Link): Promise<void> => link.shared(oxrsOf).requireOnBroker();

/** Use it as `link.shared(espctlOf)`. */
export const espctlOf = (link: Link): EspctlClient => new EspctlClient(link);
