import { abortable, sleep, within } from '../../core/async.js';
import { EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../../core/errors.js';
import { type Stamped, type StreamNotice, stamp } from '../../core/events.js';
import type { ErrorReport } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import type { Session } from '../../runtime/session.js';
import { type AlertFile, type AlertLine, openAlertFile, type Undelivered } from '../../store/alerts.js';
import { followDevices, type LiveDevice, type LiveView } from '../live/live.js';
import type { Condition } from '../watch/condition.js';
import { AlertBook } from './book.js';
import { idOf, Monitor } from './monitor.js';
import { checkNames } from './names.js';
import { Outbox } from './outbox.js';
import { conditionRule } from './rules.js';
import { commandTarget, webhookTarget } from './targets.js';

export type { AlertLine };

export interface AlertOptions {
  conditions?: Condition[];
  holdMs?: number;
  offlineMs?: number;
  exec?: string;
  webhook?: URL;
  /** Reads each device once, and reports what has changed since the last such run. */
  once?: boolean;
  /** Ends a run that exits 3, 4 or 5 with a `lost` line for each device that could not be read. */
  listsUnread?: boolean;
  forMs?: number;
  /** Called when each device has been read, or has failed. */
  onReady?(coverage: { devices: number; readings: number }): void;
}

const USUAL_OFFLINE_MS = 120_000;
const QUEUED_LINES = 100_000;
/** At the end of a run. It is over before cron can start the next. */
const LAST_DELIVERIES = { ms: 45_000, attempts: 3 };
/** After Ctrl-C, or when stdout has failed, which may be at the very line that is being delivered. */
const GRACE_MS = 5000;
/** The target of a run that has no other. Cron mails what it prints. */
const STDOUT = 'stdout';
const ENDED = new EspctlError('INTERRUPTED', 'The run has ended.');

const problemOf = ({ error, failures }: LiveDevice): ErrorReport | undefined => error ?? [...failures.values()][0];

/** One run of `espctl alert`. */
export class AlertRun {
  /** Set when the lines have ended. */
  exitCode = 0;
  readonly #session: Session;
  readonly #options: AlertOptions;
  readonly #outboxes: Outbox[];
  readonly #queue = new Queue<AlertLine>(QUEUED_LINES);
  /** Under `once`, each line until the reader has taken it and asks for the next. */
  readonly #toPrint: AlertLine[] = [];
  #hasUndelivered = false;
  #fileProblem: { effect: string; error: unknown } | undefined;

  constructor(session: Session, options: AlertOptions) {
    const { exec, webhook } = options;
    this.#session = session;
    this.#options = options;
    const targets = [
      ...(exec === undefined ? [] : [commandTarget(session, exec)]),
      ...(webhook ? [webhookTarget(webhook)] : []),
    ];
    const { dryRun } = session.settings;
    if (dryRun && targets.length > 0) session.ui.warn('This is a dry run, so nothing is delivered.');
    this.#outboxes = dryRun ? [] : targets.map((target) => new Outbox(target, (text) => session.ui.warn(text)));
  }

  /** Each change as it happens. Deliveries do not wait for the reader of these lines. */
  async *lines(): AsyncGenerator<Stamped<AlertLine | StreamNotice>> {
    const session = this.#session;
    const { conditions = [], holdMs = 0, offlineMs = USUAL_OFFLINE_MS, once = false } = this.#options;
    const file = once ? await this.#openFile() : undefined;
    for (const { target, key, line } of file?.undelivered ?? []) {
      if (target === STDOUT) this.#print(line);
      else this.#outboxes.find(({ name }) => name === target)?.add(line, key);
    }
    const book = new AlertBook((line, key) => {
      for (const outbox of this.#outboxes) outbox.add(line, key);
      this.#print(line);
    }, file?.open);
    const monitor = new Monitor(session, book, { conditions: conditions.map(conditionRule), holdMs, offlineMs, once });
    const end = new AbortController();
    let view: LiveView | undefined;
    try {
      view = await followDevices(session, monitor.liveOptions);
      this.#work(view, monitor, book, file, end.signal).then(
        () => this.#queue.fail(ENDED),
        (error: unknown) => this.#queue.fail(error),
      );
      for (;;) {
        yield await this.#queue.shift(session.signal);
        this.#toPrint.shift();
        const count = this.#queue.takeDropped();
        if (count > 0) yield stamp({ type: 'dropped', count });
      }
    } catch (error) {
      if (error !== ENDED) throw error;
    } finally {
      end.abort(ENDED);
      await view?.close();
      book.close();
      await this.#finish(book, file);
      if (once) this.exitCode = this.#exitCodeOf(view?.devices() ?? [], monitor, book);
      if (this.#hasUndelivered) this.exitCode ||= 1;
    }
    if (this.#options.listsUnread && [3, 4, 5].includes(this.exitCode)) {
      for (const device of view?.devices() ?? []) {
        const error = problemOf(device);
        if (error && !monitor.sleepOf(device)) yield stamp({ type: 'lost', error }, device.name);
      }
    }
    this.#reportFileProblem();
  }

  #print(line: AlertLine): void {
    if (this.#options.once) this.#toPrint.push(line);
    this.#queue.push(line);
  }

  async #work(
    view: LiveView,
    monitor: Monitor,
    book: AlertBook,
    file: AlertFile | undefined,
    end: AbortSignal,
  ): Promise<void> {
    const { once = false, forMs, onReady } = this.#options;
    await abortable(view.ready, end);
    this.#session.signal.throwIfAborted();
    const devices = view.devices();
    checkNames(this.#session, monitor, devices, once);
    const readings = devices.reduce((sum, device) => sum + (monitor.coverageOf(device)?.watched.size ?? 0), 0);
    onReady?.({ devices: devices.length, readings });
    if (!once) return forMs === undefined ? abortable(new Promise<void>(() => {}), end) : sleep(forMs, end);
    const selected = new Set(devices.map(idOf));
    for (const { deviceId } of book.open()) if (!selected.has(deviceId)) monitor.forget(deviceId);
    book.fireDue(Date.now());
    // Saved before the deliveries too, so that a run that is killed during them repeats only those.
    this.#save(book, file, [...this.#outboxes.flatMap((outbox) => outbox.waiting()), ...this.#unprinted()]);
    // Without a file no run could count a delay. A run that holds the lock does count it.
    const isForgotten = this.#fileProblem && !hasCode(this.#fileProblem.error, 'STORE_LOCKED');
    if (isForgotten) book.fireDue(Number.POSITIVE_INFINITY);
  }

  /** An alarm matters more than the memory of it, so a run goes on without its file, and reports all that is firing. */
  async #openFile(): Promise<AlertFile | undefined> {
    const { store, settings, env, signal } = this.#session;
    const { conditions = [], holdMs, offlineMs, exec, webhook } = this.#options;
    const selection = [settings.devices ?? env.ESPCTL_DEVICE, settings.excluded];
    const job = [conditions.map(({ text }) => text), holdMs, offlineMs, selection, exec, webhook];
    try {
      return await openAlertFile(store.home, job, signal);
    } catch (error) {
      signal.throwIfAborted();
      this.#fileProblem = { effect: 'What was reported before is not known, so it was reported again.', error };
      return undefined;
    }
  }

  async #finish(book: AlertBook, file: AlertFile | undefined): Promise<void> {
    const { signal, ui } = this.#session;
    const flush = (attempts: number, limit: AbortSignal): Promise<unknown> =>
      abortable(Promise.all(this.#outboxes.map((outbox) => outbox.flush(attempts))), limit);
    await within(LAST_DELIVERIES.ms, signal, (limit) => flush(LAST_DELIVERIES.attempts, limit)).catch(() => {});
    if (signal.aborted) await flush(1, AbortSignal.timeout(GRACE_MS)).catch(() => {});
    const undelivered = (await Promise.all(this.#outboxes.map((outbox) => outbox.close()))).flat();
    if (file) undelivered.push(...this.#unprinted());
    for (const { target, line } of undelivered) {
      ui.warn(`${target}: "${line.message}" was not delivered.${file ? ' The next run will try again.' : ''}`);
      this.#hasUndelivered = true;
    }
    this.#save(book, file, undelivered);
    file?.release();
  }

  /** A run with another target keeps none, since a stdout that always fails would then end each run at its start. */
  #unprinted(): Undelivered[] {
    const { exec, webhook } = this.#options;
    return exec === undefined && !webhook ? this.#toPrint.map((line) => ({ target: STDOUT, key: '', line })) : [];
  }

  #save(book: AlertBook, file: AlertFile | undefined, undelivered: Undelivered[]): void {
    try {
      if (!this.#session.settings.dryRun) file?.save({ open: book.open(), undelivered });
    } catch (error) {
      this.#fileProblem = { effect: 'The next run will report the same changes again.', error };
    }
  }

  /** It is the run's error, unless the exit code has more to say, such as that an alarm is firing. */
  #reportFileProblem(): void {
    if (!this.#fileProblem) return;
    const { effect, error } = this.#fileProblem;
    if (this.exitCode <= 1) throw error;
    const { message, hint } = toEspctlError(error);
    this.#session.ui.warn([effect, message, hint].filter(Boolean).join(' '));
  }

  /** A device that could not be read is no success, even before its alert is due. */
  #exitCodeOf(devices: LiveDevice[], monitor: Monitor, book: AlertBook): number {
    if (book.open().some(({ state }) => state !== 'pending')) return 6;
    const unread = devices.filter((device) => problemOf(device) && !monitor.sleepOf(device));
    if (unread.length === 0) return 0;
    if (unread.length < devices.length) return 5;
    return unread.some(({ error }) => error && EXIT_CODES[error.code] === 4) ? 4 : 3;
  }
}
