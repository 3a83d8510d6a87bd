import { poll } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asObject, type JsonObject } from '../../core/json.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson } from '../../protocols/http/reply.js';
import type { RunEvent } from '../../services/firmware/run.js';
import { CanNode } from './can-node.js';

const EXCHANGE_MS = 20;
const TICK_MS = 1000;

/** Carries frames between a simulated unit and the mock CAN bus of a host build. */
class CanRelay {
  readonly node = new CanNode();
  readonly #http: HttpClient;
  readonly #signal: AbortSignal;
  /** The last entry read from the board's trace. */
  #last: JsonObject | undefined;

  constructor(address: string, signal: AbortSignal) {
    this.#http = new HttpClient(`http://${address}`);
    this.#signal = signal;
  }

  async hasBus(): Promise<boolean> {
    return (await this.#send([])) === 204;
  }

  async exchange(): Promise<void> {
    for (const { channel, value } of await this.#newEntries()) {
      if (channel === 'can') this.node.receive(String(value));
    }
    const frames = this.node.takeFrames();
    if (frames.length > 0) await this.#send(frames);
  }

  async #send(frames: string[]): Promise<number> {
    return (await this.#http.request({ method: 'POST', path: '/board/can', json: frames, signal: this.#signal }))
      .status;
  }

  /** The trace starts again when the firmware restarts, which shows in the last entry being gone. */
  async #newEntries(): Promise<JsonObject[]> {
    const last = this.#last;
    const path = `/board/trace?after=${Number(last?.seq ?? 1) - 1}`;
    const entries = asArray(expectJson(await this.#http.request({ path, signal: this.#signal }))).map(asObject);
    const hasRestarted = last !== undefined && entries[0]?.ms !== last.ms;
    this.#last = hasRestarted ? undefined : entries.at(-1);
    return hasRestarted ? [] : entries.slice(last ? 1 : 0);
  }
}

async function keepRelaying(relay: CanRelay, signal: AbortSignal): Promise<void> {
  const ticker = setInterval(() => relay.node.unit.tick(), TICK_MS);
  // Requests fail while the firmware restarts. The frames are lost then, as on a real bus.
  const ignoreExpected = (error: unknown): undefined => {
    if (!(error instanceof EspctlError)) throw error;
  };
  await poll(EXCHANGE_MS, signal, () => relay.exchange().then(() => undefined, ignoreExpected))
    .catch(ignoreExpected)
    .finally(() => clearInterval(ticker));
}

/** Passes on the events of a running firmware, with a simulated unit on its CAN bus that outlasts its restarts. */
export async function* withSimulatedUnit<Event extends RunEvent>(events: AsyncIterable<Event>): AsyncGenerator<Event> {
  const stop = new AbortController();
  let relaying: Promise<void> | undefined;
  try {
    for await (const event of events) {
      if (event.type === 'ready' && !relaying) {
        const relay = new CanRelay(event.address, stop.signal);
        if (!event.hasRestApi || !(await relay.hasBus())) {
          throw badInput('This firmware has no CAN bus for a simulated unit.', 'Run the profile ventilation.');
        }
        relaying = keepRelaying(relay, stop.signal);
      }
      yield event;
    }
  } finally {
    stop.abort(new EspctlError('INTERRUPTED', 'The firmware stopped.'));
    await relaying;
  }
}
