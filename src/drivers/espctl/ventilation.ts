import { explainTimeout, poll, sleep, withTimeout } from '../../core/async.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import { confirmed, hazard, type Report } from '../../core/outcome.js';
import type { DeviceEvent } from '../capabilities/events.js';
import {
  changeOf,
  metricEvent,
  type UnitState,
  type Ventilation,
  type VentilationChange,
} from '../capabilities/ventilation.js';
import { type BridgeCommand, isReturnToAuto, ventilationHazard } from '../capabilities/ventilation-commands.js';
import { METRIC_NAMES, type MetricValue, type MetricValues } from '../capabilities/ventilation-metrics.js';
import { readBackProves } from '../capabilities/ventilation-proof.js';
import type { DeviceContext } from '../context.js';
import { espctlOf } from './client.js';
import { type BridgeState, busOffline, expectOk, type Reply, readBridgeState } from './ventilation-state.js';

const ANSWER_POLL_MS = 100;
const WATCH_POLL_MS = 1000;
/** The bridge asks for one value at a time, and waits 100 ms for each that the unit lacks. */
const REFRESH_MS = 10_000;
const COUNTDOWN_MS = 2000;

type AnsweredState = BridgeState & { reply: Reply };

const documentFor = (key: string, payload = ''): JsonObject => ({ ventilation: { key, ...(payload && { payload }) } });

export function open(context: DeviceContext): Ventilation {
  return {
    read: (_listenMs, signal) =>
      context.step(signal, context.timeoutFor(REFRESH_MS), (signal) => read(context, signal)),
    listen: (emit, signal) => listen(context, emit, signal),
    async send(command, signal) {
      await liveState(context, signal);
      return {
        sends: [context.shared(espctlOf).describeCommand(documentFor(command.key, command.payload))],
        effects: hazard(ventilationHazard(command.key)),
        perform: (signal) => execute(context, command, signal).catch((error: unknown) => explainMode(command, error)),
      };
    },
  };
}

async function stateOf(context: DeviceContext, signal: AbortSignal): Promise<BridgeState> {
  return readBridgeState((await context.shared(espctlOf).state(signal)).ventilation);
}

async function liveState(context: DeviceContext, signal: AbortSignal): Promise<BridgeState> {
  const state = await stateOf(context, signal);
  if (!state.isBusOnline) throw busOffline();
  return state;
}

const ticketIn = (answer: JsonObject): number | undefined => asNumber(asObject(answer.ventilation).ticket);

/** The answer to a raw command only means that the bridge has queued it. Throws unless the unit then accepts it. */
export async function awaitUnit(context: DeviceContext, answer: JsonObject, signal: AbortSignal): Promise<void> {
  await context.step(signal, context.timeoutFor(REFRESH_MS), (signal) => stateAfter(context, ticketIn(answer), signal));
}

/** Sends a command, and returns the first state that has its reply. */
async function submit(context: DeviceContext, document: JsonObject, signal: AbortSignal): Promise<AnsweredState> {
  return stateAfter(context, ticketIn(await context.shared(espctlOf).command(document, signal)), signal);
}

/** Reads the state until it has the reply to a command. Throws unless the unit accepted the command. */
async function stateAfter(
  context: DeviceContext,
  ticket: number | undefined,
  signal: AbortSignal,
): Promise<AnsweredState> {
  const state = await poll(ANSWER_POLL_MS, signal, async () => {
    const latest = await stateOf(context, signal);
    const reply = latest.replies.find((candidate) => candidate.ticket === ticket);
    return reply && { ...latest, reply };
  });
  expectOk(state.reply);
  return state;
}

async function read(context: DeviceContext, signal: AbortSignal): Promise<UnitState> {
  const { measurements, errors } = await submit(context, documentFor('refresh'), signal);
  const readings: UnitState['readings'] = Object.fromEntries(METRIC_NAMES.map((name) => [name, undefined]));
  for (const { name, value, ageMs } of measurements) readings[name] = { value, heardAt: Date.now() - ageMs };
  return { readings, errors };
}

/** The reply shows that the unit accepted the command. Only the values that follow show its effect. */
async function execute(
  context: DeviceContext,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Report<VentilationChange>> {
  let state = await submit(context, documentFor(command.key, command.payload), signal);
  const { ticket } = state.reply;
  const ignored = (): EspctlError =>
    new EspctlError('NOT_CONFIRMED', 'The unit accepted the command, but does not show its effect.', {
      hint: 'A boost, away mode or a wall switch may override it. See `espctl ventilation status`.',
    });
  while (!readBackProves(command.effect, valuesSinceReply(state))) {
    const later = sleep(ANSWER_POLL_MS, signal).then(() => stateAfter(context, ticket, signal));
    state = await explainTimeout(later, ignored);
  }
  const seconds = 'level' in command.effect ? await countdownAfter(context, state, signal) : undefined;
  return confirmed(changeOf(command, seconds));
}

function valuesSinceReply({ measurements, reply }: AnsweredState): MetricValues {
  const since = measurements.filter(({ ageMs }) => ageMs <= reply.ageMs);
  return Object.fromEntries(since.map(({ name, value }) => [name, value]));
}

/**
 * In auto mode a level lasts until the schedule's next step, which only the unit knows, and may report later.
 * The level is already confirmed, so a missing countdown is not an error.
 */
async function countdownAfter(
  context: DeviceContext,
  state: AnsweredState,
  signal: AbortSignal,
): Promise<number | undefined> {
  const countdownIn = (latest: AnsweredState): MetricValue | undefined => valuesSinceReply(latest).next_fan_change;
  if (countdownIn(state) !== undefined) return asNumber(countdownIn(state));
  const asking = context.step(signal, COUNTDOWN_MS, (signal) =>
    poll(ANSWER_POLL_MS, signal, async () => countdownIn(await stateAfter(context, state.reply.ticket, signal))),
  );
  return asNumber(await asking.catch(() => undefined));
}

/** The bridge switches to auto through manual mode, so a failure can leave the unit there. */
function explainMode(command: BridgeCommand, error: unknown): never {
  if (!isReturnToAuto(command) || !hasCode(error, 'TIMEOUT', 'REFUSED', 'NOT_CONFIRMED')) throw error;
  throw new EspctlError(error.code, `${error.message} The unit may have been left in manual mode.`, error);
}

/** Polls the state, which needs no broker and shows at once when the bridge or its bus has gone. */
async function listen(context: DeviceContext, emit: (event: DeviceEvent) => void, signal: AbortSignal): Promise<void> {
  const shown = new Map<string, string>();
  const show = ({ measurements, errors }: BridgeState): void => {
    const events = measurements.map(metricEvent);
    if (errors) events.push({ type: 'metric', name: 'errors', value: errors });
    for (const event of events) {
      const value = JSON.stringify(event.value);
      if (shown.get(event.name) !== value) emit(event);
      shown.set(event.name, value);
    }
  };
  const keepReading = async (): Promise<never> => {
    for (;;) {
      await sleep(WATCH_POLL_MS, signal);
      show(await withTimeout(context.timeoutMs, signal, (signal) => liveState(context, signal)));
    }
  };
  show(await liveState(context, signal));
  keepReading().catch((error: unknown) => context.lose(toEspctlError(error)));
}
