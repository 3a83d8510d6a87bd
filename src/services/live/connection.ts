import { abortable, sleep } from '../../core/async.js';
import { isUnreachable, messageOf } from '../../core/errors.js';
import { type ErrorReport, reportError } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Entities } from '../../drivers/capabilities/entities.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import type { Smoke } from '../../drivers/capabilities/smoke.js';
import type { DeviceContext } from '../../drivers/context.js';
import { reconnectState } from '../../drivers/reconnect-state.js';
import type { Task } from '../../runtime/task.js';
import { type EntityReader, entityReaders } from '../entity/readers.js';
import type { LiveDevice, LiveOptions } from './live-device.js';
import { isHeardAsleep } from './sleeper.js';
import type { Values } from './values.js';

const POLL_MS = 1000;
const REFRESH_MS = 15_000;
/** A part that failed is tried again after this long. */
const RENEW_MS = 10_000;
/** A broker may report a quick restart only when the device is already back and publishing. */
const LINGER_MS = 500;

type Failures = Map<CapabilityName, ErrorReport>;
/** The capabilities that cannot be listened to, and why. */
export type ListenFailures = Map<'events' | 'smoke', ErrorReport>;

/** The follower's side of a connection. */
export interface ConnectionOwner {
  readonly device: LiveDevice;
  readonly values: Values;
  readonly options: LiveOptions;
  onRead(health: HealthStatus, failures: Failures): void;
  onLost(error: unknown): void;
  canListen(capability: 'events' | 'smoke', signal: AbortSignal): Promise<boolean>;
}

/** After a restart or a change of broker, what was subscribed to may be dead without having said so. */
function isAnotherSession(before: HealthStatus, now: HealthStatus): boolean {
  const hasRestarted = (now.uptimeSeconds ?? Number.NaN) < (before.uptimeSeconds ?? Number.NaN);
  return hasRestarted || (!before.asleep && !now.asleep && now.broker !== before.broker);
}

/** One connection to a device: it listens first, so that nothing is missed, and then reads again and again. */
export class Connection {
  /** Set while it starts to listen. If the connection fails then, the device can still be polled. */
  starting: 'smoke' | 'events' | undefined;
  readonly #owner: ConnectionOwner;
  readonly #context: DeviceContext & Task;
  readonly #listenFailures: ListenFailures;
  #smoke: Smoke | undefined;
  #hasEvents = false;
  #entities: Entities | undefined;

  constructor(owner: ConnectionOwner, context: DeviceContext & Task, listenFailures: ListenFailures) {
    this.#owner = owner;
    this.#context = context;
    this.#listenFailures = new Map(listenFailures);
  }

  /** Resolves when it is to be replaced, or has read once under `once`. Rejects when the device is lost. */
  async run(signal: AbortSignal, restartClock: () => void): Promise<void> {
    const context = this.#context;
    const { options } = this.#owner;
    await this.#listenToAlarms(signal);
    restartClock();
    const health = await this.#askHealth(signal);
    restartClock();
    await this.#listenToEvents(signal);
    const loss = await context.step(signal, NO_DEADLINE, (signal) =>
      Promise.race([
        this.#keepReading(health, signal),
        this.#untilItCanListen(signal),
        abortable(context.lost, signal),
      ]),
    );
    if (!loss) return;
    this.#owner.onLost(loss);
    if (!options.once) await context.step(signal, NO_DEADLINE, (signal) => sleep(LINGER_MS, signal));
    throw loss;
  }

  async #listenToAlarms(signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const { device, options, values } = this.#owner;
    const smoke = context.has('smoke') ? await context.use('smoke') : undefined;
    if (!smoke || (options.alarmsOnly && !smoke.isAlarmBoard)) return;
    this.#smoke = smoke;
    if (this.#listenFailures.has('smoke') || (options.once && !(smoke.probe && options.probes))) return;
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
      this.#listenFailures.set('smoke', reportError(error));
    }
    this.starting = undefined;
  }

  async #listenToEvents(signal: AbortSignal): Promise<void> {
    const context = this.#context;
    const { options, values } = this.#owner;
    if (!context.has('events') || this.#listenFailures.has('events') || options.once || isHeardAsleep(context.device))
      return;
    this.starting = 'events';
    await (await context.use('events')).listen((event) => values.report({ event }), signal);
    [this.starting, this.#hasEvents] = [undefined, true];
  }

  /** A device's own entities may have events of their own. These last as long as the task, and not as the step. */
  async #listenToOwnEntities(): Promise<void> {
    const context = this.#context;
    const { options, values } = this.#owner;
    if (this.#entities || options.once) return;
    const entities = await context.use('entities');
    await entities.listen?.((event) => values.report({ event, isEcho: true }), context.lifetime());
    this.#entities = entities;
  }

  async #untilItCanListen(signal: AbortSignal): Promise<undefined> {
    const [capability] = this.#listenFailures.keys();
    if (!capability) return new Promise(() => {});
    for (let pauseMs = POLL_MS; ; pauseMs = Math.min(2 * pauseMs, RENEW_MS)) {
      await sleep(pauseMs, signal);
      if (await this.#owner.canListen(capability, signal)) return undefined;
    }
  }

  async #keepReading(first: HealthStatus, signal: AbortSignal): Promise<undefined> {
    const { options } = this.#owner;
    const { pollMs = POLL_MS, refreshMs = REFRESH_MS } = options;
    const startedAt = performance.now();
    for (let health = first, isFirst = true; ; isFirst = false) {
      const failures: Failures = new Map();
      const wanted = await this.#read(failures, signal);
      if (isFirst && wanted.some(({ valueInAlarm }) => valueInAlarm)) await this.#probe(signal);
      const hasFailed = failures.size > 0;
      // A device that went away during the read is offline, and has no faulty part.
      if (hasFailed) health = await this.#checkHealth(signal);
      signal.throwIfAborted();
      if (!health.asleep && !health.secondHand) this.#context.noteSeen();
      // Polling makes up for a failure to listen, except on a board that cannot be queried.
      for (const [name, error] of this.#listenFailures) failures.set(this.#smoke?.probe ? name : 'events', error);
      this.#owner.onRead(health, failures);
      if (options.once || (hasFailed && performance.now() - startedAt >= RENEW_MS)) return undefined;
      const missesEvents = !this.#hasEvents || this.#listenFailures.size > 0;
      const isPolled = wanted.some(({ entity }) => missesEvents || this.#entities?.needsPolling?.(entity));
      await sleep(isPolled ? pollMs : Math.min(refreshMs, hasFailed ? RENEW_MS : refreshMs), signal);
      const before = health;
      health = await this.#checkHealth(signal);
      if (isAnotherSession(before, health)) return undefined;
    }
  }

  #step<T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#context.step(signal, this.#context.timeoutMs, work);
  }

  #checkHealth(signal: AbortSignal): Promise<HealthStatus> {
    return this.#step(signal, (signal) => this.#askHealth(signal));
  }

  async #askHealth(signal: AbortSignal): Promise<HealthStatus> {
    const health = await this.#context.use('health');
    return health.presume && !this.#owner.options.once ? health.presume(signal) : health.check(signal);
  }

  /** Each part has its own deadline and fails alone, so that a dead bus or a silent output hides no alarm. */
  async #read(failures: Failures, signal: AbortSignal): Promise<EntityReader[]> {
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
    const sources = new Map<EntityReader, CapabilityName>();
    const readers = await entityReaders(this.#context, signal, {
      isDistinct: options.isDistinct,
      isChecked: true,
      preferred: ['smoke', ...(options.preferred ?? [])],
      listFrom: async (source, list) => {
        const isSkipped = source === 'smoke' ? !this.#smoke : options.alarmsOnly && source !== 'entities';
        const listed = await attempt(source, async (signal) => {
          if (source === 'entities') await this.#listenToOwnEntities();
          return isSkipped ? [] : list(signal);
        });
        for (const reader of listed ?? []) sources.set(reader, source);
        return listed ?? [];
      },
    });
    signal.throwIfAborted();
    const wanted = values.list(readers);
    // A board may mix up the answers to overlapping queries.
    const readDerived = async (): Promise<void> => {
      const silent = new Set<CapabilityName>();
      for (const reader of wanted.filter(({ isDerived }) => isDerived)) {
        const source = sources.get(reader) ?? 'entities';
        const reading = silent.has(source) ? undefined : await attempt(source, reader.read);
        if (!reading) silent.add(source);
        signal.throwIfAborted();
        values.read(reader, reading, mark);
      }
    };
    // These start together, so they share one deadline: one for each would cost more than the reads do.
    const readOwn = async (): Promise<void> => {
      const unread = new Set(wanted.filter(({ isDerived }) => !isDerived));
      await attempt('entities', async (signal) => {
        const reads = [...unread].map(async (reader) => {
          const reading = await reader.read(signal);
          signal.throwIfAborted();
          unread.delete(reader);
          values.read(reader, reading, mark);
        });
        await Promise.allSettled(reads);
        await Promise.all(reads);
      });
      signal.throwIfAborted();
      for (const reader of unread) values.read(reader, undefined, mark);
    };
    await Promise.all([readDerived(), readOwn()]);
    return wanted;
  }

  /** The answers arrive as reports. A board that cannot be probed keeps its inputs unknown. */
  async #probe(signal: AbortSignal): Promise<void> {
    const { options, values } = this.#owner;
    const probe = this.#smoke?.probe;
    if (!probe || !options.probes || this.#listenFailures.has('smoke') || this.#context.session.settings.dryRun) return;
    const { mark } = values;
    try {
      await this.#step(signal, async (signal) => (await probe(signal)).perform(signal));
    } catch (error) {
      if (isUnreachable(error)) throw error;
      const warning = `An alarm that began while espctl was not listening is not seen. ${messageOf(error)}`;
      this.#context.warn(`${warning} ${reportError(error).hint ?? ''}`.trim());
    }
    values.noteSilence(mark);
  }
}
