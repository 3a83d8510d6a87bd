import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../core/device.js';
import { EspctlError, messageOf } from '../core/errors.js';
import type { DeviceContext } from '../drivers/context.js';
import { adoptOptionsOf } from '../drivers/index.js';
import type { Selected } from './device-context.js';
import type { Session } from './session.js';

const POLL_MS = 1000;

export const REROUTED = new EspctlError(
  'CONNECTION_LOST',
  "The device's record has changed, so espctl is connecting again.",
);

/** Whether two records lead to the same board in the same way. */
function isSameRoute(one: Device, other: Device): boolean {
  const routeOf = (device: Device): unknown => {
    const { kind, address, mac, routes } = device;
    return JSON.parse(JSON.stringify([kind, address, mac, routes, adoptOptionsOf(device)]));
  };
  return isDeepStrictEqual(routeOf(one), routeOf(other));
}

/** Keeps a long run up to date with the records and secrets that other runs store. */
export class RecordWatcher {
  readonly #session: Session;
  readonly #listeners = new Set<() => void>();
  #timer: NodeJS.Timeout | undefined;
  #announced: unknown;
  #problem: string | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  /** Reads the store again. A damaged file is reported once, and what was read before stays in use. */
  refresh(): void {
    try {
      this.#session.store.refresh();
      this.#problem = undefined;
    } catch (error) {
      const problem = messageOf(error);
      if (problem !== this.#problem)
        this.#session.ui.warn(`espctl continues with the records that it read before. ${problem}`);
      this.#problem = problem;
    }
  }

  /** The record as of the last refresh. The device keeps its name for the run, and its last record if it is forgotten. */
  current(device: Selected): Selected {
    return { ...device, ...this.#session.store.devices.find('id', device.id), name: device.name };
  }

  /** Calls `listener` within a second of a change to the stored files. Returns a function that stops listening. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    this.#timer ??= setInterval(() => this.#poll(), POLL_MS).unref();
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
    };
  }

  /** Rejects when the route to the device has changed, so that a connection made by the old record is not kept. */
  untilRerouted(context: DeviceContext): Promise<never> {
    return new Promise((_, reject) => {
      const check = (): void => {
        if (!isSameRoute(context.device, this.current(context.device))) reject(REROUTED);
      };
      context.defer(this.onChange(check));
    });
  }

  #poll(): void {
    this.refresh();
    if (this.#problem !== undefined) return;
    const { registry } = this.#session.store;
    if (registry === this.#announced) return;
    this.#announced = registry;
    for (const listener of [...this.#listeners]) listener();
  }
}
