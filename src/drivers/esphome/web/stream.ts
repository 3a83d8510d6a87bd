import { setImmediate } from 'node:timers/promises';
import { abortable, onAbort, sleep } from '../../../core/async.js';
import { EspctlError } from '../../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../../core/json.js';
import { trace } from '../../../core/trace.js';
import type { HttpClient } from '../../../protocols/http/client.js';
import { isEventStream, readEvents, type ServerEvent } from '../../../protocols/http/sse.js';
import { webNameOf } from './paths.js';

/** Three missed heartbeats. */
const LONGEST_SILENCE_MS = 35_000;
/** Nothing marks the end of the listing but a pause. A longer one is awaited while entities seem to be missing. */
const PAUSE_MS = { complete: 150, unknown: 600, short: 1500 };

/** ESPHome broadcasts heartbeats, log lines and states to a new client even before it has sent its greeting. */
const EARLY_EVENT = /^(ping|log|state.*)$/;

export interface Greeting {
  /** The friendly name, else the name. */
  title: string;
  sendsLogs: boolean;
  uptimeMs: number | undefined;
}

/** `GET /events`: the only place where a web server reports its title and its entities. */
export class NodeStream {
  /** The first report of each entity, which has the details, by its path. */
  readonly listings = new Map<string, JsonObject>();
  /** The latest report of each, likewise. */
  readonly states = new Map<string, JsonObject>();
  onState: (path: string, json: JsonObject) => void = () => {};
  onLog: (text: string) => void = () => {};
  readonly #closer = new AbortController();
  #greet: (greeting: Greeting) => void = () => {};
  #isGreeted = false;
  #lastListedAt = 0;

  /** `signal` bounds only the opening. */
  static async open(http: HttpClient, signal: AbortSignal): Promise<[NodeStream, Greeting]> {
    const stream = new NodeStream();
    try {
      return [stream, await abortable(stream.#start(http), signal)];
    } catch (error) {
      stream.close();
      throw error;
    }
  }

  /** Aborts, with the cause, when the stream has ended. */
  get closed(): AbortSignal {
    return this.#closer.signal;
  }

  /** Resolves when the listing seems to be over. */
  async settled(expectedCount: number | undefined, signal: AbortSignal): Promise<void> {
    for (;;) {
      const count = this.listings.size;
      const stage = count >= (expectedCount ?? 0) ? 'complete' : 'short';
      const leftMs = this.#lastListedAt + PAUSE_MS[expectedCount === undefined ? 'unknown' : stage] - performance.now();
      if (leftMs > 0) await sleep(Math.min(leftMs, PAUSE_MS.complete), signal);
      // On a busy machine a timer fires before the bytes that came in the meantime are read.
      await setImmediate();
      this.closed.throwIfAborted();
      if (leftMs <= 0 && count === this.listings.size) return;
    }
  }

  close(): void {
    this.#closer.abort(new EspctlError('CONNECTION_LOST', 'The event stream was closed.'));
  }

  async #start(http: HttpClient): Promise<Greeting> {
    const reply = await http.open({ path: '/events', headers: { accept: 'text/event-stream' }, signal: this.closed });
    const notEsphome = new EspctlError('NOT_RECOGNISED', `${http.baseUrl} is not an ESPHome web server.`, {
      hint: 'Check that the address still belongs to this device.',
    });
    if (!isEventStream(reply)) throw notEsphome;
    return new Promise((resolve, reject) => {
      this.#greet = resolve;
      onAbort(this.closed, () => reject(this.closed.reason));
      readEvents(reply, LONGEST_SILENCE_MS, (event) => {
        if (!this.#isGreeted && !EARLY_EVENT.test(event.event ?? '')) throw notEsphome;
        this.#onEvent(event);
      }).catch((error: unknown) => this.#closer.abort(error));
    });
  }

  #onEvent({ event, data, id }: ServerEvent): void {
    if (event === 'log') {
      this.onLog(data);
      return;
    }
    const json = asObject(tryParseJson(data));
    const title = asString(json.title);
    if (event === 'ping' && title !== undefined) {
      this.#isGreeted = true;
      this.#lastListedAt = performance.now();
      const uptime = asNumber(json.uptime);
      this.#greet({ title, sendsLogs: json.log !== false, uptimeMs: uptime ? uptime * 1000 : asNumber(id) });
    }
    const path = event?.startsWith('state') ? webNameOf(json)?.path : undefined;
    // A state that comes before the greeting lacks the details of a listing.
    if (path === undefined || !this.#isGreeted) return;
    // Its value may be a password.
    trace('http', () => `< event for ${path}`);
    this.states.set(path, json);
    if (this.listings.has(path)) this.onState(path, json);
    else {
      this.listings.set(path, json);
      this.#lastListedAt = performance.now();
    }
  }
}
