import { randomUUID } from 'node:crypto';
import { EspctlError } from '../../core/errors.js';
import { asObject, asString, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import type { TaskContext } from '../../core/task-context.js';
import { shorten } from '../../core/text.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import { type DeviceContext, httpOf, inboxOf } from '../context.js';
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
  const message = `The device refused: ${shorten(reason, 300)}.`;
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
  context: TaskContext & Pick<DeviceContext, 'broker'>,
  topics: Topics,
  command: JsonObject,
  signal: AbortSignal,
): Promise<JsonObject> {
  const inbox = await inboxOf(context, [`${topics.status}/result`], signal);
  const requestId = randomUUID();
  try {
    await (await context.broker(signal)).publish(topics.command, JSON.stringify({ ...command, requestId }), signal);
    const answer = await inbox.next(signal, ({ payload }) => {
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
class EspctlClient {
  readonly #context: DeviceContext;

  constructor(context: DeviceContext) {
    this.#context = context;
  }

  get hasHttp(): boolean {
    return this.#context.device.routes.http !== undefined;
  }

  /** Everything that can be read, by feature. The answer is live, never retained. */
  async state(signal: AbortSignal): Promise<JsonObject> {
    if (this.hasHttp) return asObject(expectJson(await this.#request('/state', signal)));
    return asObject((await this.#commandOverMqtt({ queryState: true }, signal)).state);
  }

  /** Runs a command and returns its result, by feature. Throws with the device's reason when it refuses. */
  async command(command: JsonObject, signal: AbortSignal): Promise<JsonObject> {
    if (!this.hasHttp) return this.#commandOverMqtt(command, signal);
    return asObject(expectJson(await this.post('/command', signal, command)));
  }

  /** The line that `command` puts on the wire, for `Action.sends`. */
  describeCommand(command: JsonObject): string {
    return this.#context.shared(oxrsOf).describeCommand(command);
  }

  /** POSTs to a route such as `/config`. Throws with the device's reason when it refuses. */
  async post(route: string, signal: AbortSignal, json?: Json): Promise<HttpReply> {
    return expectAccepted(await this.#request(route, signal, { method: 'POST', json }));
  }

  async #request(
    route: string,
    signal: AbortSignal,
    request: { method?: 'POST'; json?: Json } = {},
  ): Promise<HttpReply> {
    const headers = { prefer: 'return=representation' };
    return this.#context.shared(httpOf).request({ ...request, headers, path: `/api${route}`, signal });
  }

  async #commandOverMqtt(command: JsonObject, signal: AbortSignal): Promise<JsonObject> {
    await this.#context.shared(checkOnBroker);
    return askOverMqtt(this.#context, topicsOf(this.#context.device), command, signal);
  }
}

/** A device that its broker knows to be offline fails at once, rather than at the deadline. */
const checkOnBroker = (context: DeviceContext, signal: AbortSignal): Promise<void> =>
  context.shared(oxrsOf).requireOnBroker(signal);

/** Use it as `context.shared(espctlOf)`. */
export const espctlOf = (context: DeviceContext): EspctlClient => new EspctlClient(context);
