import { setMaxListeners } from 'node:events';
import { abortable, onAbort } from '../../core/async.js';
import type { Reading } from '../capabilities/entities.js';
import type { NodeEntity, ReadingListener } from './transport.js';

/** The latest reading of each entity, for the routes on which a device reports by itself. */
export class Readings {
  readonly #latest = new Map<NodeEntity, Reading>();
  readonly #outdated = new Set<NodeEntity>();
  readonly #listeners = new Set<ReadingListener>();
  readonly #closed: AbortSignal;

  /** `closed` aborts when no more readings can come. */
  constructor(closed: AbortSignal) {
    this.#closed = closed;
    setMaxListeners(0, closed);
  }

  latest(entity: NodeEntity): Reading | undefined {
    return this.#latest.get(entity);
  }

  /** Keeps a reading that says nothing about the present. */
  store(entity: NodeEntity, reading: Reading): void {
    this.#latest.set(entity, reading);
  }

  report(entity: NodeEntity, reading: Reading): void {
    this.store(entity, reading);
    this.#outdated.delete(entity);
    for (const listener of this.#listeners) listener(entity, reading);
  }

  /** Call it when sending a command, so that what is known already cannot confirm it. */
  outdate(entity: NodeEntity): void {
    this.#outdated.add(entity);
  }

  /** Returns a function that stops listening. */
  listen(listener: ReadingListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async until(entity: NodeEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading> {
    const known = this.#outdated.has(entity) ? undefined : this.latest(entity);
    if (known && accept(known)) return known;
    const stops: (() => void)[] = [];
    const awaited = new Promise<Reading>((resolve, reject) => {
      stops.push(
        this.listen((reported, reading) => reported === entity && accept(reading) && resolve(reading)),
        onAbort(this.#closed, () => reject(this.#closed.reason)),
      );
    });
    return abortable(awaited, signal).finally(() => {
      for (const stop of stops) stop();
    });
  }
}
