import { oneAtATime, poll, sleep, withTimeout } from '../../../core/async.js';
import { EspctlError, hasCode } from '../../../core/errors.js';
import { asObject, asString, type JsonObject } from '../../../core/json.js';
import type { TaskContext } from '../../../core/task-context.js';
import type { HttpClient } from '../../../protocols/http/client.js';
import { expectJson, expectSuccess, type HttpReply } from '../../../protocols/http/reply.js';
import { type EntityCommand, hasState, type Reading } from '../../capabilities/entities.js';
import type { HealthStatus } from '../../capabilities/health.js';
import type { LightChange } from '../../capabilities/light.js';
import type { LogLevel } from '../../capabilities/logs.js';
import {
  acceptsOf,
  type Command,
  categoryOf,
  compact,
  idOf,
  NO_READING,
  type NodeEntity,
  type ReadingListener,
  type Transport,
} from '../transport.js';
import { CODECS, isPassword, lightTraits, unitOf, type WebCommand, writeLight } from './codecs.js';
import { commandPath, type WebName, webNameOf } from './paths.js';
import { type Greeting, NodeStream } from './stream.js';

const FIRST_POLL_MS = 25;
const SLOWEST_POLL_MS = 400;
const ATTEMPT_MS = 3000;

interface WebEntity extends NodeEntity {
  path: string;
  listing: JsonObject;
}

/** The web server. Its 200 means only "queued", so a change is read back. One request runs at a time. */
export class WebTransport implements Transport {
  readonly name = 'its web server';
  readonly lacks = ['colorBrightness', 'coldWhite', 'warmWhite', 'colorMode'] as const;
  readonly offTakesLook = false;
  readonly timeStepMs = 1000;
  readonly polls = true;
  readonly greeting: Greeting;
  readonly closed: AbortSignal;
  /** The number of entities last time, which helps to detect the end of the listing. */
  expectedCount: number | undefined;
  readonly #http: HttpClient;
  readonly #stream: NodeStream;
  readonly #context: TaskContext;
  readonly #greetedAt = performance.now();
  readonly #queue = oneAtATime();
  #entities: Promise<WebEntity[]> | undefined;
  #isWatched = false;

  static async open(http: HttpClient, context: TaskContext, signal: AbortSignal): Promise<WebTransport> {
    const [stream, greeting] = await NodeStream.open(http, signal);
    context.defer(() => stream.close());
    return new WebTransport(http, stream, greeting, context);
  }

  private constructor(http: HttpClient, stream: NodeStream, greeting: Greeting, context: TaskContext) {
    this.greeting = greeting;
    this.closed = stream.closed;
    this.#http = http;
    this.#stream = stream;
    this.#context = context;
  }

  get health(): HealthStatus {
    const { uptimeMs } = this.greeting;
    return { uptimeSeconds: uptimeMs && Math.floor((uptimeMs + performance.now() - this.#greetedAt) / 1000) };
  }

  entities(signal: AbortSignal): Promise<WebEntity[]> {
    this.#entities ??= this.#stream.settled(this.expectedCount, signal).then(() =>
      [...this.#stream.listings.values()].flatMap((listing) => {
        const name = webNameOf(listing);
        return name ? describe(name, listing, this.greeting.title) : [];
      }),
    );
    return this.#entities;
  }

  /** Uses the stream's latest state, so that a listing needs no request for each entity: once, unless it is watched. */
  async read(entity: WebEntity, signal: AbortSignal): Promise<Reading> {
    if (!hasState(entity)) return NO_READING;
    const streamed = this.closed.aborted ? undefined : this.#stream.states.get(entity.path);
    if (!this.#isWatched) this.#stream.states.delete(entity.path);
    return streamed ? toReading(entity, streamed) : this.#queue(() => this.#get(entity, signal));
  }

  command(entity: WebEntity, command: EntityCommand): Command {
    return this.#encode(entity, CODECS[entity.domain]?.write?.(command, entity.listing) ?? ['set']);
  }

  lightCommand(entity: WebEntity, change: LightChange): Command {
    return this.#encode(entity, writeLight(change));
  }

  async until(entity: WebEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading> {
    for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(2 * pauseMs, SLOWEST_POLL_MS)) {
      await sleep(pauseMs, signal);
      const reading = await this.#queue(() => this.#get(entity, signal));
      if (accept(reading)) return reading;
    }
  }

  /** The HTTP reply to the command has already shown that. */
  async roundTrip(): Promise<void> {}

  async restart(trigger: Command, signal: AbortSignal): Promise<boolean> {
    const askedAt = performance.now();
    await trigger.send(signal).catch((error: unknown) => {
      if (!hasCode(error, 'CONNECTION_LOST')) throw error;
    });
    return poll(SLOWEST_POLL_MS, signal, async () => {
      const [stream, { uptimeMs }] = await withTimeout(ATTEMPT_MS, signal, (soon) => NodeStream.open(this.#http, soon));
      stream.close();
      return (uptimeMs !== undefined && uptimeMs < performance.now() - askedAt) || undefined;
    });
  }

  async watch(listener: ReadingListener, signal: AbortSignal): Promise<void> {
    const byPath = new Map((await this.entities(signal)).map((entity) => [entity.path, entity]));
    this.#isWatched = true;
    this.#stream.onState = (path, json) => {
      const entity = byPath.get(path);
      if (entity) listener(entity, toReading(entity, json));
    };
  }

  async logs(_level: LogLevel, listener: (text: string) => void): Promise<void> {
    if (!this.greeting.sendsLogs) {
      throw new EspctlError('UNSUPPORTED', 'The web server is set to send no logs.', {
        hint: 'Set `log: true` under `web_server:` in its YAML, or add `api:`.',
      });
    }
    this.#stream.onLog = listener;
  }

  /** With a deadline of its own, since the task has none while it plays a pattern. */
  #request(method: 'GET' | 'POST', path: string, signal: AbortSignal): Promise<HttpReply> {
    return withTimeout(this.#context.timeoutMs, signal, (signal) => this.#http.request({ method, path, signal }));
  }

  async #get(entity: WebEntity, signal: AbortSignal): Promise<Reading> {
    const reply = await this.#request('GET', `${entity.path}?detail=all`, signal);
    return toReading(entity, asObject(expectJson(reply)));
  }

  #encode(entity: WebEntity, command: WebCommand): Command {
    const path = commandPath(entity.path, command);
    const post = async (signal: AbortSignal): Promise<undefined> => {
      // A device has few sockets, and from here on it is polled.
      this.#stream.close();
      expectSuccess(await this.#request('POST', path, signal));
    };
    return { sends: [`POST ${this.#http.baseUrl}${path}`], send: (signal) => this.#queue(() => post(signal)) };
  }
}

function describe({ domain, subDevice, label, path }: WebName, listing: JsonObject, title: string): WebEntity {
  const name = (asString(listing.name) ?? label) || title;
  return {
    id: idOf(domain, name, subDevice),
    domain,
    name,
    subDevice,
    unit: unitOf(domain, listing),
    deviceClass: asString(listing.device_class) || undefined,
    category: categoryOf(listing.entity_category),
    accepts: acceptsOf(CODECS, domain, listing),
    icon: asString(listing.icon),
    isAssumed: listing.assumed_state === true,
    isHidden: isPassword(domain, listing),
    light: domain === 'light' ? lightTraits(listing) : undefined,
    path,
    listing,
  };
}

function toReading({ domain, listing }: WebEntity, json: JsonObject): Reading {
  return compact(CODECS[domain]?.read?.(json, listing) ?? NO_READING);
}
