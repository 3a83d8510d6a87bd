import { abortable, explainTimeout, poll, sleep, within, withTimeout } from '../../core/async.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import { confirmed, type Report } from '../../core/outcome.js';
import { type BridgeCommand, isReturnToAuto } from '../../protocols/comfoair/commands.js';
import { METRIC_NAMES, type MetricValue, type MetricValues } from '../../protocols/comfoair/metrics.js';
import { readBackProves } from '../../protocols/comfoair/proof.js';
import type { DeviceEvent } from '../capabilities/events.js';
import {
  changeOf,
  metricEvent,
  type UnitState,
  type Ventilation,
  type VentilationChange,
} from '../capabilities/ventilation.js';
import type { DeviceContext } from '../context.js';
import { espctlOf } from './client.js';
import { type BridgeState, busOffline, expectOk, type Reply, readBridgeState } from './ventilation-state.js';

const ANSWER_POLL_MS = 100;
const WATCH_POLL_MS = 1000;
/** The bridge asks for one value at a time, and gives each that the unit lacks 100 ms. */
const REFRESH_MS = 10_000;
const COUNTDOWN_MS = 2000;

type AnsweredState = BridgeState & { reply: Reply };

const documentFor = (key: string, payload = ''): JsonObject => ({ ventilation: { key, ...(payload && { payload }) } });

export function open(context: DeviceContext): Ventilation {
  return {
    read: (_listenMs, signal) => read(context, signal),
    listen: (emit, signal) => listen(context, emit, signal),
    async send(command, signal) {
      await liveState(context, signal);
      return {
        sends: [context.shared(espctlOf).describeCommand(documentFor(command.key, command.payload))],
        perform: (signal) => carryOut(context, command, signal).catch((error: unknown) => explainMode(command, error)),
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

/** Hands the bridge a command, and gives the ticket that its reply will carry. */
async function submit(context: DeviceContext, document: JsonObject, signal: AbortSignal): Promise<number | undefined> {
  return ticketIn(await context.shared(espctlOf).command(document, signal));
}

function ticketIn(answer: JsonObject): number | undefined {
  return asNumber(asObject(answer.ventilation).ticket);
}

/** The answer to a raw command says only that the bridge has queued it. This throws unless the unit then takes it. */
export async function awaitUnit(context: DeviceContext, answer: JsonObject, signal: AbortSignal): Promise<void> {
  context.need(signal, REFRESH_MS);
  await stateAfter(context, ticketIn(answer), signal);
}

/** Reads the state until it holds the reply to a command. Throws unless the unit took that. */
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
  context.need(signal, REFRESH_MS);
  const { measurements, errors } = await stateAfter(
    context,
    await submit(context, documentFor('refresh'), signal),
    signal,
  );
  const readings: UnitState['readings'] = Object.fromEntries(METRIC_NAMES.map((name) => [name, undefined]));
  for (const { name, value, ageMs } of measurements) readings[name] = { value, heardAt: Date.now() - ageMs };
  return { readings, errors };
}

/** The unit's reply says that it took the command; only the values that it sent afterwards say that it obeyed. */
async function carryOut(
  context: DeviceContext,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Report<VentilationChange>> {
  const ticket = await submit(context, documentFor(command.key, command.payload), signal);
  let state = await stateAfter(context, ticket, signal);
  const ignored = (): EspctlError =>
    new EspctlError('NOT_CONFIRMED', 'The unit took the command, but does not show its effect.', {
      hint: 'A boost, away mode or a wall switch may override it. See `espctl ventilation status`.',
    });
  while (!readBackProves(command.effect, valuesSinceReply(state))) {
    const later = sleep(ANSWER_POLL_MS, signal).then(() => stateAfter(context, ticket, signal));
    state = await explainTimeout(later, ignored);
  }
  return confirmed(
    changeOf(command, 'level' in command.effect ? await countdownAfter(context, state, signal) : undefined),
  );
}

function valuesSinceReply({ measurements, reply }: AnsweredState): MetricValues {
  const since = measurements.filter(({ ageMs }) => ageMs <= reply.ageMs);
  return Object.fromEntries(since.map(({ name, value }) => [name, value]));
}

/**
 * In auto mode a level lasts until the schedule's next step, which only the unit knows, and may tell after the level.
 * The level is proven by now, so a countdown that does not come fails nothing.
 */
async function countdownAfter(
  context: DeviceContext,
  state: AnsweredState,
  signal: AbortSignal,
): Promise<number | undefined> {
  const countdownIn = (latest: AnsweredState): MetricValue | undefined => valuesSinceReply(latest).next_fan_change;
  if (countdownIn(state) !== undefined) return asNumber(countdownIn(state));
  context.allow(signal, 2 * COUNTDOWN_MS);
  const asking = within(COUNTDOWN_MS, signal, (signal) =>
    poll(ANSWER_POLL_MS, signal, async () =>
      countdownIn(await abortable(stateAfter(context, state.reply.ticket, signal), signal)),
    ),
  );
  return asNumber(await asking.catch(() => undefined));
}

/** The bridge walks the way back to auto by itself, so only the unit can leave that half done. */
function explainMode(command: BridgeCommand, error: unknown): never {
  if (!isReturnToAuto(command) || !hasCode(error, 'TIMEOUT', 'REFUSED', 'NOT_CONFIRMED')) throw error;
  throw new EspctlError(error.code, `${error.message} It may have been left in manual mode.`, error);
}

/** Reads the state over and over, which needs no broker and shows at once when the bridge or its bus has gone. */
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
      show(await withTimeout(context.timeoutMs, signal, (signal) => abortable(liveState(context, signal), signal)));
    }
  };
  show(await liveState(context, signal));
  keepReading().catch((error: unknown) => context.lose(toEspctlError(error)));
}
