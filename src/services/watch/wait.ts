import { setMaxListeners } from 'node:events';
import { abortable, sleep, withTimeout } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, EXIT_CODES, hasCode, toEspctlError } from '../../core/errors.js';
import { confirmed, failed, halted, type Report, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { shorten, suggest } from '../../core/text.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { DeviceContext } from '../../drivers/context.js';
import { startPolling } from '../../drivers/polling.js';
import { reconnectState } from '../../drivers/reconnect-state.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { RecordWatcher } from '../../runtime/record-watcher.js';
import { recognise } from '../../runtime/resolve.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { addressLabel, type Choice, select } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { checkHealth, onlineReport } from '../status/status.js';
import { type Condition, parseCondition } from './condition.js';
import { readerFor } from './current-value.js';

const RETRY_MS = 500;
const POLL_MS = 1000;
const MAX_OTHER_NAMES = 100;

export type Goal = 'online' | 'offline' | Condition;
/** What ended the wait. */
export type Reached = { online: boolean } | Pick<DeviceEvent, 'name' | 'value' | 'unit'>;

export function parseGoal(text: string): Goal {
  const word = text.trim().toLowerCase();
  return word === 'online' || word === 'offline' ? word : parseCondition(text);
}

/** Waits until each selected device has met the goal, but no longer than `limitMs` in all. */
export async function waitFor(session: Session, goal: Goal, limitMs: number): Promise<Result<Reached>[]> {
  const records = new RecordWatcher(session);
  const waiters = (await select(session, {})).map((choice) => new Waiter(session, records, choice, goal));
  await withTimeout(limitMs, session.signal, async (end) => {
    setMaxListeners(0, end);
    // A value may last only a moment, so all devices are listened to at once. Presence is asked for in rounds.
    if (typeof goal === 'object') await Promise.all(waiters.map((waiter) => retryAll([waiter], end, session)));
    else await retryAll(waiters, end, session);
  });
  return waiters.map((waiter) => waiter.result ?? waiter.giveUp(limitMs));
}

async function retryAll(waiters: Waiter[], end: AbortSignal, session: Session): Promise<void> {
  for (let waiting = waiters; !end.aborted; await sleep(RETRY_MS, end).catch(() => {})) {
    await runEach(session, waiting, (waiter) => waiter.attempt(end));
    waiting = waiting.filter(({ result }) => result === undefined);
    if (waiting.length === 0) return;
  }
}

/** One device's wait, over as many connections as it takes. */
class Waiter {
  result: Result<Reached> | undefined;
  readonly #session: Session;
  readonly #records: RecordWatcher;
  readonly #choice: Choice;
  readonly #goal: Goal;
  readonly #label: string;
  readonly #otherNames = new Set<string>();
  #lastError: EspctlError | undefined;
  #lastValue: DeviceEvent | undefined;

  constructor(session: Session, records: RecordWatcher, choice: Choice, goal: Goal) {
    this.#records = records;
    this.#session = session;
    this.#choice = choice;
    this.#goal = goal;
    this.#label = 'device' in choice ? choice.device.name : addressLabel(choice.address);
  }

  /** Sets `result` when the goal is met, or can never be. */
  async attempt(end: AbortSignal): Promise<void> {
    if (end.aborted) return;
    const choice = this.#choice;
    try {
      this.#records.refresh();
      const device =
        'device' in choice
          ? this.#records.current(choice.device)
          : await abortable(recognise(this.#session, choice), end);
      const context = createDeviceContext(this.#session, device);
      const report = await context.run((signal) =>
        abortable(Promise.race([this.#check(context, signal), this.#records.untilRerouted(context)]), end),
      );
      if (report) this.result = await runTask(createTask(this.#session, this.#label), async () => report);
    } catch (thrown) {
      if (!end.aborted) this.#onFailure(toEspctlError(thrown));
    }
  }

  giveUp(limitMs: number): Result<never> {
    if (this.#session.signal.aborted) return halted(this.#label);
    const goal =
      typeof this.#goal === 'string' ? `The device was not ${this.#goal}` : `"${this.#goal.text}" was not met`;
    const message = `${goal} within ${formatDuration(limitMs)}. ${this.#lastState()}`.trim();
    return failed(this.#label, new EspctlError('TIMEOUT', message, { hint: this.#hint() }));
  }

  #lastState(): string {
    if (this.#lastError) return this.#lastError.message;
    const coveredBy = this.#lastValue?.data?.coveredBy;
    if (coveredBy) return `The LEDs show ${coveredBy}.`;
    if (this.#lastValue) return `The last value was ${shorten(JSON.stringify(this.#lastValue.value), 100)}.`;
    return typeof this.#goal === 'object' ? 'No such value was received.' : '';
  }

  #hint(): string {
    const goal = this.#goal;
    if (typeof goal === 'string' || this.#lastValue || this.#lastError) return 'Allow more time with --timeout.';
    return this.#otherNames.size > 0 ? suggest(goal.name, [...this.#otherNames]) : '`espctl watch` shows the names.';
  }

  #onFailure(error: EspctlError): void {
    this.#lastError = error;
    // A device that is booting may answer anything, so only bad input and a refused login end the wait.
    if ([2, 4].includes(EXIT_CODES[error.code])) this.result = failed(this.#label, error);
    else if (this.#goal === 'offline' && hasCode(error, 'UNREACHABLE', 'TIMEOUT')) {
      this.result = { device: this.#label, ok: true, ...confirmed({ online: false }) };
    }
  }

  async #check(context: DeviceContext, signal: AbortSignal): Promise<Report<Reached> | undefined> {
    if (typeof this.#goal === 'object') {
      const { name, value, unit } = await this.#untilMet(context, this.#goal, signal);
      return confirmed({ name, value, unit });
    }
    const health = await checkHealth(context, signal);
    this.#lastError = undefined;
    return this.#goal === 'online' ? onlineReport(health, { online: true }) : undefined;
  }

  /** Asks for the value where that can be done, and listens as well, so that a short pulse is not missed. */
  async #untilMet(context: DeviceContext, condition: Condition, signal: AbortSignal): Promise<DeviceEvent> {
    let meet: (event: DeviceEvent) => void;
    const met = new Promise<DeviceEvent>((resolve) => {
      meet = resolve;
    });
    const onValue = (event: DeviceEvent): void => {
      this.#lastValue = event;
      if (condition.accepts(event.value)) meet(event);
    };
    const onEvent = (event: DeviceEvent): void => {
      if (condition.concerns(event)) onValue(event);
      else if (this.#otherNames.size < MAX_OTHER_NAMES) this.#otherNames.add(event.name);
    };
    const untilLost = async (): Promise<never> => {
      const read = await readerFor(context, condition, signal);
      if (read) onValue(await read(signal));
      else {
        const onAway = (error: EspctlError): void => this.#onFailure(error);
        Object.assign(context.shared(reconnectState), { awaitsReturn: this.#lastError !== undefined, onAway });
      }
      if (!read || context.has('events')) await (await context.use('events')).listen(onEvent, signal);
      this.#lastError = undefined;
      if (read) startPolling(context, POLL_MS, async (signal) => onValue(await read(signal)), signal);
      const loss = await context.step(signal, NO_DEADLINE, (signal) => abortable(context.lost, signal));
      // After a quick restart, what a device reports as it boots follows its last will at once.
      await sleep(RETRY_MS, signal);
      throw loss;
    };
    return Promise.race([met, untilLost()]);
  }
}
