import { setMaxListeners } from 'node:events';
import { onAbort, timeoutError } from '../../core/async.js';
import type { Scope } from '../../core/scope.js';
import { DEFAULT_TIMEOUT_MS, type Session } from '../session.js';
import type { Prompter } from '../ui.js';

/** After its signal has aborted, work gets this long to end with an error of its own, which says more than ours. */
const GRACE_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A {@link Scope} that ends on time even when the work in it does not. */
export class Task implements Scope {
  /** What results and messages call it. */
  label: string;
  readonly session: Session;
  readonly timeoutMs: number;
  readonly #cleanUps: (() => unknown)[] = [];
  #controller = newController();
  #timer: NodeJS.Timeout | undefined;
  #abandon: (error: unknown) => void = () => {};
  #isFinishing = false;
  #isOver = false;

  /** `usualMs` is the deadline when the user gave no `--timeout`. */
  constructor(session: Session, label: string, usualMs = DEFAULT_TIMEOUT_MS) {
    this.session = session;
    this.label = label;
    this.timeoutMs = session.settings.timeoutMs ?? usualMs;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Starts the clock, runs the work, and closes what it opened. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    this.session.signal.throwIfAborted();
    this.allow(this.timeoutMs);
    const stopListening = onAbort(this.session.signal, () => this.#followInterrupt());
    try {
      return await new Promise<T>((resolve, reject) => {
        this.#abandon = reject;
        work().then(resolve, reject);
      });
    } finally {
      stopListening();
      this.#isOver = true;
      clearTimeout(this.#timer);
      this.#controller.abort(timeoutError(this.timeoutMs));
      this.session.ui.progress(this.label, undefined);
      await Promise.allSettled(this.#cleanUps.reverse().map(async (cleanUp) => cleanUp()));
    }
  }

  allow(ms: number): void {
    if (this.#isOver || (this.session.signal.aborted && !this.#isFinishing)) return;
    clearTimeout(this.#timer);
    if (this.signal.aborted) this.#controller = newController();
    if (ms <= LONGEST_TIMER_MS) this.#timer = setTimeout(() => this.#abort(timeoutError(ms)), ms);
  }

  need(ms: number): void {
    this.allow(this.session.settings.timeoutMs ?? Math.max(ms, this.timeoutMs));
  }

  async finishing<T>(work: () => Promise<T>): Promise<T> {
    const wasFinishing = this.#isFinishing;
    this.#isFinishing = true;
    this.allow(this.timeoutMs);
    try {
      return await work();
    } finally {
      this.#isFinishing = wasFinishing;
      this.#followInterrupt();
    }
  }

  /** Waits, with the clock stopped, for something that takes a person's time. */
  async paused<T>(work: () => Promise<T>): Promise<T> {
    this.allow(Number.POSITIVE_INFINITY);
    try {
      return await work();
    } finally {
      this.allow(this.timeoutMs);
    }
  }

  /** Asks the user with the clock stopped. Gives undefined without a terminal. */
  ask<T>(dialogue: (prompter: Prompter) => Promise<T>): Promise<T | undefined> {
    return this.paused(() => this.session.ask(dialogue));
  }

  defer(cleanUp: () => unknown): void {
    if (this.#isOver) void Promise.allSettled([Promise.resolve().then(cleanUp)]);
    else this.#cleanUps.push(cleanUp);
  }

  /** Goes by another name from here on, as a device does once it is recognised. */
  rename(label: string): void {
    this.session.ui.progress(this.label, undefined);
    this.label = label;
  }

  warn(text: string): void {
    this.session.ui.warn(`${this.label}: ${text}`);
  }

  progress(text: string, fraction?: number): void {
    if (!this.#isOver) this.session.ui.progress(this.label, text, fraction);
  }

  #followInterrupt(): void {
    if (this.session.signal.aborted && !this.#isFinishing) this.#abort(this.session.signal.reason);
  }

  #abort(reason: unknown): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#abandon(reason), GRACE_MS);
    this.#controller.abort(reason);
  }
}

function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
