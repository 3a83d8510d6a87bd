import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { METRIC_NAMES, METRICS } from '../../drivers/capabilities/ventilation-metrics.js';
import { follow, type Line } from '../../runtime/follow.js';
import type { Session } from '../../runtime/session.js';

const CHATTY = new Set<string>(METRIC_NAMES.filter((name) => METRICS[name].isChatty));

export interface WatchOptions {
  /** The minimum time between two values of a chatty metric; 0 passes every change. */
  throttleMs: number;
  forMs?: number;
}

export function watchVentilation(
  session: Session,
  { throttleMs, forMs }: WatchOptions,
): AsyncIterable<Line<DeviceEvent>> {
  return follow<'ventilation', DeviceEvent>(session, {
    capability: 'ventilation',
    forMs,
    listen(ventilation, context, emit, signal) {
      const changes = new ChangeFilter(throttleMs, emit);
      context.defer(() => changes.close());
      return ventilation.listen((event) => changes.offer(event), signal);
    },
  });
}

/** Drops repeats, and keeps a chatty metric quiet for a while after each value. Its newest value then follows. */
export class ChangeFilter {
  readonly #throttleMs: number;
  readonly #emit: (event: DeviceEvent) => void;
  readonly #shown = new Map<string, string>();
  readonly #quiet = new Map<string, { timer: NodeJS.Timeout; held?: DeviceEvent }>();

  constructor(throttleMs: number, emit: (event: DeviceEvent) => void) {
    this.#throttleMs = throttleMs;
    this.#emit = emit;
  }

  offer(event: DeviceEvent): void {
    const { name } = event;
    const quiet = this.#quiet.get(name);
    if (quiet) {
      quiet.held = event;
      return;
    }
    const value = JSON.stringify(event.value);
    if (this.#shown.get(name) === value) return;
    this.#shown.set(name, value);
    this.#emit(event);
    if (this.#throttleMs > 0 && CHATTY.has(name)) {
      this.#quiet.set(name, { timer: setTimeout(() => this.#release(name), this.#throttleMs) });
    }
  }

  close(): void {
    for (const { timer } of this.#quiet.values()) clearTimeout(timer);
  }

  #release(name: string): void {
    const held = this.#quiet.get(name)?.held;
    this.#quiet.delete(name);
    if (held) this.offer(held);
  }
}
