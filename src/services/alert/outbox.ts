import { setMaxListeners } from 'node:events';
import { oneAtATime, sleep } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import type { AlertLine, Undelivered } from '../../store/alerts.js';
import type { Target } from './targets.js';

const FIRST_RETRY_MS = 1000;
const SLOWEST_RETRY_MS = 60_000;
/** A `firing` line is never given up. */
const RESOLVED_EXPIRES_MS = 3_600_000;
/** Of one alert, whose target takes them more slowly than they come. */
const MAX_WAITING = 100;
/** When a network fails, a whole fleet goes offline at once. Alarms never wait for these lanes. */
const OFFLINE_LANES = 32;

/** The changes of one alert that are still to be delivered, oldest first. */
interface Thread {
  lines: AlertLine[];
  /** Ends the pause before the next attempt. */
  wake?(): void;
  done: Promise<void>;
}

/** Delivers changes to one target: those of one alert in order, and different alerts side by side. */
export class Outbox {
  readonly name: string;
  readonly #target: Target;
  readonly #warn: (text: string) => void;
  readonly #threads = new Map<string, Thread>();
  readonly #lanes = Array.from({ length: OFFLINE_LANES }, oneAtATime);
  readonly #end = new AbortController();
  #offlineCount = 0;
  #maxAttempts = Number.POSITIVE_INFINITY;

  constructor(target: Target, warn: (text: string) => void) {
    this.name = target.name;
    this.#target = target;
    this.#warn = (text) => warn(`${target.name}: ${text}`);
    setMaxListeners(0, this.#end.signal);
  }

  add(line: AlertLine, key: string): void {
    const known = this.#threads.get(key);
    const thread: Thread = known ?? { lines: [], done: Promise.resolve() };
    thread.lines.push(line);
    if (known) thread.wake?.();
    else {
      this.#threads.set(key, thread);
      thread.done = this.#deliver(key, thread);
    }
  }

  /** Resolves when each change has been delivered, or has failed `attempts` times. */
  async flush(attempts: number): Promise<void> {
    this.#maxAttempts = attempts;
    for (const { wake } of this.#threads.values()) wake?.();
    await Promise.all([...this.#threads.values()].map(({ done }) => done));
  }

  /** Stops what is under way, and returns what was not delivered. */
  async close(): Promise<Undelivered[]> {
    this.#end.abort(new EspctlError('INTERRUPTED', 'The delivery was stopped.'));
    await this.flush(0);
    return this.waiting();
  }

  /** What has not been delivered yet. */
  waiting(): Undelivered[] {
    return [...this.#threads].flatMap(([key, { lines }]) => lines.map((line) => ({ target: this.name, key, line })));
  }

  async #deliver(key: string, thread: Thread): Promise<void> {
    const { signal } = this.#end;
    const { lines } = thread;
    let [failures, reported] = [0, ''];
    for (let line = lines[0]; line; line = lines[0]) {
      const failure = await this.#send(line);
      if (failure === undefined) {
        if (failures > 0) this.#warn(`Delivered "${line.message}" after ${count(failures, 'failed attempt')}.`);
        lines.shift();
      } else if (signal.aborted) return;
      else if (failure !== reported) this.#warn(`Could not deliver "${line.message}". ${failure} Trying again.`);
      [failures, reported] = failure === undefined ? [0, ''] : [failures + 1, failure];
      if (failures > 0 && !this.#prune(lines)) {
        if (failures >= this.#maxAttempts) return;
        await this.#pause(thread, Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), SLOWEST_RETRY_MS));
      } else if (failures > 0 || (lines.length > MAX_WAITING && this.#prune(lines))) [failures, reported] = [0, ''];
    }
    this.#threads.delete(key);
  }

  async #send(line: AlertLine): Promise<string | undefined> {
    const { signal } = this.#end;
    const send = async (): Promise<string | undefined> =>
      signal.aborted ? 'Stopped.' : this.#target.send(line, signal);
    const lane = line.rule === 'offline' ? this.#lanes[this.#offlineCount++ % OFFLINE_LANES] : undefined;
    return lane ? lane(send) : send();
  }

  /** Old news must not hold up a new alarm, so it drops all before the latest `firing`. Returns whether it dropped any. */
  #prune(lines: AlertLine[]): boolean {
    const [first] = lines;
    const isExpired = first?.type === 'resolved' && Date.now() - Date.parse(first.time) > RESOLVED_EXPIRES_MS;
    const latestFiring = lines.findLastIndex(({ type }) => type === 'firing');
    const dropped = lines.splice(0, Math.max(latestFiring, isExpired ? 1 : 0));
    for (const { message } of dropped.slice(0, 1)) {
      const others = dropped.length > 1 ? ` and ${count(dropped.length - 1, 'later change')}` : '';
      this.#warn(`Gave up on "${message}"${others}, ${latestFiring > 0 ? 'since it fired again' : 'after an hour'}.`);
    }
    return dropped.length > 0;
  }

  async #pause(thread: Thread, ms: number): Promise<void> {
    const woken = new AbortController();
    thread.wake = () => woken.abort();
    await sleep(ms, woken.signal).catch(() => {});
    thread.wake = undefined;
  }
}
