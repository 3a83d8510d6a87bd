import { abortable, sleep } from '../../core/async.js';
import { type ErrorReport, reportError } from '../../core/outcome.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { REROUTED, type RecordWatcher } from '../../runtime/record-watcher.js';
import { recognise } from '../../runtime/resolve.js';
import { addressLabel, type Choice } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { Connection, type ConnectionOwner, type ListenFailures } from './connection.js';
import type { LiveDevice, LiveOptions } from './live-device.js';
import { isHeardAsleep, listenToSleeper } from './sleeper.js';
import { Values } from './values.js';

const FIRST_RETRY_MS = 250;
const MAX_REMEMBERED_WARNINGS = 100;
const SLOWEST_RETRY_MS = 5000;
/** A battery device is awake for only a few seconds. */
const SLEEPER_RETRY_MS = 1000;

/** Keeps the view of one device up to date, over as many connections as it takes. */
export class Follower implements ConnectionOwner {
  readonly device: LiveDevice;
  readonly values: Values;
  readonly options: LiveOptions;
  readonly #session: Session;
  readonly #records: RecordWatcher;
  readonly #choice: Choice;
  readonly #warned = new Set<string>();
  #selected: Selected | undefined;
  #sleeperListener: Promise<void> | undefined;
  /** Why a battery device could not be heard if it woke. */
  #sleeperError: unknown;
  #retryMs = FIRST_RETRY_MS;
  #onAttempt = (): void => {};

  constructor(session: Session, records: RecordWatcher, choice: Choice, options: LiveOptions) {
    this.#session = session;
    this.#records = records;
    this.#choice = choice;
    this.#selected = 'device' in choice ? choice.device : undefined;
    this.options = options;
    this.device = {
      name: 'device' in choice ? choice.device.name : addressLabel(choice.address),
      record: this.#selected,
      status: 'connecting',
      error: undefined,
      health: undefined,
      states: new Map(),
      failures: new Map(),
    };
    this.values = new Values(this.device, options);
  }

  /** Follows the device until `end` aborts. Calls `onAttempt` each time that it has been read, or has failed. */
  async run(end: AbortSignal, onAttempt: () => void): Promise<void> {
    this.#onAttempt = onAttempt;
    while (!end.aborted) {
      try {
        await this.#connect(end);
      } catch (error) {
        if (end.aborted) break;
        if (error === REROUTED) continue;
        this.onLost(error);
        // What it reported while the loss was being confirmed is stale too.
        this.values.clear();
        if (!this.options.once) await sleep(this.#retryMs, end).catch(() => {});
        this.#retryMs = Math.min(2 * this.#retryMs, this.#isSleeper ? SLEEPER_RETRY_MS : SLOWEST_RETRY_MS);
      }
      if (this.options.once) break;
    }
    await this.#sleeperListener;
    onAttempt();
  }

  onRead(health: HealthStatus, failures: Map<CapabilityName, ErrorReport>): void {
    this.#retryMs = FIRST_RETRY_MS;
    this.#announce({ status: health.asleep ? 'asleep' : 'online', health, error: undefined, failures });
  }

  onLost(thrown: unknown): void {
    this.values.clear();
    const error = reportError(this.#sleeperError ?? thrown);
    this.#announce({ status: 'offline', health: undefined, error, failures: new Map() });
  }

  /** Tries on a connection of its own, so that polling goes on while a broker that is down lets the attempt time out. */
  async canListen(capability: 'events' | 'smoke', signal: AbortSignal): Promise<boolean> {
    const context = createDeviceContext(this.#session, this.#selected as Selected);
    const listen = async (signal: AbortSignal): Promise<void> =>
      (await context.use(capability)).listen(() => {}, signal);
    return context.run(listen, signal).then(
      () => true,
      () => false,
    );
  }

  get #isSleeper(): boolean {
    const { preferences, facts } = this.#selected ?? {};
    return (preferences?.sleeps ?? facts?.sleepsMs ?? 'never') !== 'never';
  }

  #announce(change: Partial<LiveDevice>): void {
    Object.assign(this.device, change);
    this.options.onStatus?.(this.device);
    this.#onAttempt();
  }

  /** When it cannot listen, as while a broker is down, it connects again at once and polls. */
  async #connect(end: AbortSignal): Promise<void> {
    const listenFailures: ListenFailures = new Map();
    for (;;) {
      const record = await this.#currentRecord(end);
      if (isHeardAsleep(record) && !this.options.once) this.#listenToSleeper(record, end);
      const context = createDeviceContext(this.#session, record);
      context.warn = (text) => this.#warnOnce(text);
      const connection = new Connection(this, context, listenFailures);
      try {
        return await context.run(
          (signal, restartClock) =>
            Promise.race([connection.run(signal, restartClock), this.#records.untilRerouted(context)]),
          end,
        );
      } catch (error) {
        if (!connection.starting || error === REROUTED || end.aborted) throw error;
        listenFailures.set(connection.starting, reportError(error));
      }
    }
  }

  #listenToSleeper(record: Selected, end: AbortSignal): void {
    const parts = { session: this.#session, records: this.#records, values: this.values };
    const onState = (error: unknown): void => {
      this.#sleeperError = error;
    };
    this.#sleeperListener ??= listenToSleeper(parts, record, onState, end).finally(() => {
      this.#sleeperListener = undefined;
    });
  }

  /** A driver repeats its warning at each read. */
  #warnOnce(text: string): void {
    if (this.#warned.has(text)) return;
    if (this.#warned.size >= MAX_REMEMBERED_WARNINGS) this.#warned.clear();
    this.#warned.add(text);
    this.#session.ui.warn(`${this.device.name}: ${text}`);
  }

  async #currentRecord(end: AbortSignal): Promise<Selected> {
    const choice = this.#choice;
    this.#records.refresh();
    if ('address' in choice) this.#selected ??= await abortable(recognise(this.#session, choice), end);
    this.#selected = this.#records.current(this.#selected as Selected);
    this.device.record = this.#selected;
    return this.#selected;
  }
}
