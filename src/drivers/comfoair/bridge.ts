import { abortable, explainTimeout } from '../../core/async.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { Measurement, MetricValues } from '../capabilities/ventilation-metrics.js';
import type { DeviceContext } from '../context.js';
import { Memory } from './memory.js';
import { measurementIn, prefixOf, silence } from './topics.js';

/** Often enough that `status` in another terminal gains from a running `watch`. */
const SAVE_EVERY_MS = 10_000;

type Listener = (measurement: Measurement) => void;

/** One task's view of a stock bridge. Every value is stored, because the bridge cannot be queried. */
export class Bridge {
  readonly prefix: string;
  readonly memory: Memory;
  readonly #context: DeviceContext;
  readonly #listeners = new Set<Listener>();
  #subscribed: Promise<void> | undefined;
  #heardCount = 0;

  constructor(context: DeviceContext) {
    this.#context = context;
    this.prefix = prefixOf(context.device);
    this.memory = new Memory(context.device.facts);
  }

  /** Subscribes once, for the rest of the task. */
  connect(signal: AbortSignal): Promise<void> {
    this.#subscribed ??= this.#subscribe(signal);
    return this.#subscribed;
  }

  /** Calls back for each live value. Returns a function that stops listening. */
  onMeasurement(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Collects the live values from now on. */
  record(): MetricValues {
    const values: MetricValues = {};
    this.onMeasurement(({ name, value }) => {
      values[name] = value;
    });
    return values;
  }

  /** Resolves when `isMet` holds, which is tested now and after each live value. */
  async until(isMet: () => boolean, signal: AbortSignal): Promise<void> {
    if (isMet()) return;
    const broker = await this.#context.broker(signal);
    const stops: (() => void)[] = [];
    const met = new Promise<void>((resolve, reject) => {
      const test = (): void => void (isMet() && resolve());
      stops.push(this.onMeasurement(test), broker.onLost(reject));
      test();
    });
    await abortable(met, signal).finally(() => {
      for (const stop of stops) stop();
    });
  }

  /** Resolves with the next live value. */
  async signOfLife(signal: AbortSignal): Promise<void> {
    const before = this.#heardCount;
    await this.connect(signal);
    const anything = this.until(() => this.#heardCount > before, signal);
    await explainTimeout(anything, () => silence(this.prefix));
  }

  topicOf(key: string): string {
    return `${this.prefix}/commands/${key}`;
  }

  async publish(key: string, signal: AbortSignal, payload = ''): Promise<void> {
    await (await this.#context.broker(signal)).publish(this.topicOf(key), payload, signal);
  }

  async #subscribe(signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const broker = await context.broker(signal);
    context.defer(await broker.subscribe(`${this.prefix}/+`, (message) => this.#receive(message), signal));
    const save = (): unknown => context.remember({ facts: this.memory.takeUnsaved() });
    const timer = setInterval(save, SAVE_EVERY_MS);
    context.defer(() => clearInterval(timer));
    context.defer(save);
  }

  #receive(message: Message): void {
    const measurement = measurementIn(message);
    if (!measurement) return;
    if (message.retain) {
      this.memory.addRetained(measurement);
      return;
    }
    for (const accepted of this.memory.hear(measurement)) {
      this.#heardCount++;
      for (const listener of this.#listeners) listener(accepted);
    }
  }
}

export const bridgeOf = (context: DeviceContext): Bridge => new Bridge(context);
