import { abortable, sleep } from '../../core/async.js';
import { isUnreachable } from '../../core/errors.js';
import { type ErrorReport, reportError } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import type { DeviceContext } from '../../drivers/context.js';
import { reconnectState } from '../../drivers/reconnect-state.js';
import type { Task } from '../../runtime/task.js';
import { type EntityReader, entityReaders, stateOf } from '../entity/readers.js';
import type { LiveDevice, LiveOptions } from './live-device.js';
import type { Values } from './values.js';

const POLL_MS = 1000;
const REFRESH_MS = 15_000;
/** A connection on which something failed is replaced after this long, to try that part again. */
const RENEW_MS = 10_000;
/** A broker may report a quick restart only when the device is already back and publishing. */
const LINGER_MS = 500;

type Failures = Map<CapabilityName, ErrorReport>;

/** The follower's side of a connection. */
export interface Owner {
  readonly device: LiveDevice;
  readonly values: Values;
  readonly options: LiveOptions;
  onRead(health: HealthStatus, failures: Failures): void;
  onLost(error: unknown): void;
}

/** One connection to a device: it listens first, so that nothing is missed, and then reads again and again. */
export class Connection {
  /** Set while it starts to listen. If the connection fails then, the device can still be polled. */
  starting: 'smoke' | 'events' | undefined;
  readonly #owner: Owner;
  readonly #context: DeviceContext & Task;
  /** The capabilities that cannot be listened to, and why. */
  readonly #deaf: Failures;
  readonly #sources = new Map<EntityReader, CapabilityName>();
  #hasEvents = false;

  constructor(owner: Owner, context: DeviceContext & Task, deaf: Failures) {
    this.#owner = owner;
    this.#context = context;
    this.#deaf = new Map(deaf);
  }

  /** Resolves when it is to be replaced, or has read once under `once`. Rejects when the device is lost. */
  async run(signal: AbortSignal, restartClock: () => void): Promise<void> {
    const context = this.#context;
    const { options, values } = this.#owner;
    await this.#listenToAlarms(signal);
    restartClock();
    const health = await (await context.use('health')).check(signal);
    restartClock();
    if (context.has('events') && !this.#deaf.has('events') && !options.once) {
      this.starting = 'events';
      await (await context.use('events')).listen((event) => values.report({ event }), signal);
      [this.starting, this.#hasEvents] = [undefined, true];
    }
    const loss = await context.step(signal, NO_DEADLINE, (signal) =>
      Promise.race([this.#keepReading(health, signal), abortable(context.lost, signal)]),
    );
    if (!loss) return;
    this.#owner.onLost(loss);
    if (!options.once) await context.step(signal, NO_DEADLINE, (signal) => sleep(LINGER_MS, signal));
    throw loss;
  }

  async #listenToAlarms(signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const { device, options, values } = this.#owner;
    if (!context.has('smoke') || this.#deaf.has('smoke')) return;
    const smoke = await context.use('smoke');
    if (options.once && !(smoke.probe && options.probes)) return;
    if (!smoke.probe) this.starting = 'smoke';
    else if (device.status === 'offline') {
      // Such a board reports an active input once, as it boots.
      const onAway = (error: unknown): void => this.#owner.onLost(error);
      Object.assign(context.shared(reconnectState), { awaitsReturn: true, onAway });
    }
    try {
      await smoke.listen((alarm) => values.report({ alarm }), signal);
    } catch (error) {
      if (isUnreachable(error) || !smoke.probe || signal.aborted) throw error;
      this.#deaf.set('smoke', reportError(error));
    }
    this.starting = undefined;
  }

  async #keepReading(first: HealthStatus, signal: AbortSignal): Promise<undefined> {
    const { device, options } = this.#owner;
    const { pollMs = POLL_MS, refreshMs = REFRESH_MS } = options;
    const startedAt = performance.now();
    device.wasProbed = false;
    for (let health = first, isFirst = true; ; isFirst = false) {
      const failures = new Map(this.#deaf);
      await this.#read(failures, signal);
      if (isFirst && options.probes) await this.#probe(signal);
      // A device that went away during the read is offline, and has no faulty part.
      if (failures.size > this.#deaf.size) health = await this.#checkHealth(signal);
      signal.throwIfAborted();
      if (!health.asleep && !health.secondHand) this.#context.noteSeen();
      this.#owner.onRead(health, failures);
      if (options.once || (failures.size > 0 && performance.now() - startedAt >= RENEW_MS)) return undefined;
      const isPolled = !this.#hasEvents || this.#deaf.size > 0;
      await sleep(isPolled ? pollMs : Math.min(refreshMs, failures.size > 0 ? RENEW_MS : refreshMs), signal);
      health = await this.#checkHealth(signal);
    }
  }

  #step<T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#context.step(signal, this.#context.timeoutMs, work);
  }

  #checkHealth(signal: AbortSignal): Promise<HealthStatus> {
    return this.#step(signal, async (signal) => (await this.#context.use('health')).check(signal));
  }

  /** Each part has its own deadline and fails alone, so that a dead bus or a silent output hides no alarm. */
  async #read(failures: Failures, signal: AbortSignal): Promise<void> {
    const { options, values } = this.#owner;
    const { mark } = values;
    const attempt = async <T>(
      source: CapabilityName,
      work: (signal: AbortSignal) => Promise<T>,
    ): Promise<T | undefined> => {
      try {
        return await this.#step(signal, work);
      } catch (error) {
        signal.throwIfAborted();
        failures.set(source, reportError(error));
        return undefined;
      }
    };
    this.#sources.clear();
    const readers = await entityReaders(this.#context, signal, {
      isDistinct: options.isDistinct,
      listFrom: async (source, list) => {
        const listed = options.sources?.includes(source) === false ? [] : ((await attempt(source, list)) ?? []);
        for (const reader of listed) this.#sources.set(reader, source);
        return listed;
      },
    });
    signal.throwIfAborted();
    const silent = new Set<CapabilityName>();
    const readOne = async (reader: EntityReader): Promise<void> => {
      const source = this.#sources.get(reader) ?? 'entities';
      const reading = silent.has(source) ? undefined : await attempt(source, reader.read);
      if (!reading && reader.isDerived) silent.add(source);
      signal.throwIfAborted();
      values.read(reader, stateOf(reader.entity, reading ?? { value: null }), mark);
    };
    const wanted = values.list(readers);
    // A board may mix up the answers to overlapping queries.
    const readDerived = async (): Promise<void> => {
      for (const reader of wanted) if (reader.isDerived) await readOne(reader);
    };
    await Promise.all([readDerived(), ...wanted.filter(({ isDerived }) => !isDerived).map(readOne)]);
  }

  /** The answers arrive as reports. A board that cannot be probed keeps its inputs unknown. */
  async #probe(signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const { probe } = context.has('smoke') && !this.#deaf.has('smoke') ? await context.use('smoke') : {};
    if (!probe || context.session.settings.dryRun) return;
    try {
      await this.#step(signal, async (signal) => (await probe(signal)).perform(signal));
      this.#owner.device.wasProbed = true;
    } catch (error) {
      if (isUnreachable(error)) throw error;
    }
  }
}
