import { abortable } from './async.js';

/** Joins a producer that cannot wait to one consumer. When full it drops the newest item and counts it. */
export class Queue<T> {
  readonly #capacity: number;
  #items: T[] = [];
  #head = 0;
  #dropped = 0;
  #failure: { error: unknown } | undefined;
  #wake: (() => void) | undefined;

  constructor(capacity = 10_000) {
    this.#capacity = capacity;
  }

  get length(): number {
    return this.#items.length - this.#head;
  }

  push(item: T): void {
    if (this.length >= this.#capacity) this.#dropped++;
    else this.#items.push(item);
    this.#wake?.();
  }

  /** Makes {@link shift} reject, once what is queued has been taken. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake?.();
  }

  async shift(signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    while (this.length === 0) {
      if (this.#failure) throw this.#failure.error;
      await abortable(new Promise<void>((resolve) => (this.#wake = resolve)), signal);
    }
    const item = this.#items[this.#head++] as T;
    if (this.#head * 2 >= this.#items.length) this.#items = this.drain();
    return item;
  }

  /** Takes everything that is waiting. */
  drain(): T[] {
    const items = this.#items.slice(this.#head);
    this.#items = [];
    this.#head = 0;
    return items;
  }

  /** How many items were dropped since the last call. */
  takeDropped(): number {
    const dropped = this.#dropped;
    this.#dropped = 0;
    return dropped;
  }
}
