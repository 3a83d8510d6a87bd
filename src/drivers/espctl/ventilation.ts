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
import type { Link } from '../link.js';
import { espctlOf } from './client.js';
import { type BridgeState, busOffline, expectOk, type Reply, readBridgeState } from './ventilation-state.js';

const ANSWER_POLL_MS = 100;
const WATCH_POLL_MS = 1000;
/** The bridge asks for one value at a time, and gives each that the unit lacks 100 ms. */
const REFRESH_MS = 10_000;
const COUNTDOWN_MS = 2000;

type AnsweredState = BridgeState & { reply: Reply };

const documentFor = (key: string, payload = ''): JsonObject => ({ ventilation: { key, ...(payload && { payload }) } });

export function open(link: Link): Ventilation {
  return {
    read: () => read(link),
    listen: (emit) => listen(link, emit),
    async send(command) {
      await liveState(link);
      return {
        sends: [link.shared(espctlOf).describeCommand(documentFor(command.key, command.payload))],
        perform: () => carryOut(link, command).catch((error: unknown) => explainMode(command, error)),
      };
    },
  };
}

async function stateOf(link: Link): Promise<BridgeState> {
  return readBridgeState((await link.shared(espctlOf).state()).ventilation);
}

async function liveState(link: Link): Promise<BridgeState> {
  const state = await stateOf(link);
  if (!state.isBusOnline) throw busOffline();
  return state;
}

/** Hands the bridge a command, and gives the ticket that its reply will carry. */
async function submit(link: Link, document: JsonObject): Promise<number | undefined> {
  return ticketIn(await link.shared(espctlOf).command(document));
}

function ticketIn(answer: JsonObject): number | undefined {
  return asNumber(asObject(answer.ventilation).ticket);
}

/** The answer to a raw command says only that the bridge has queued it. This throws unless the unit then takes it. */
export async function awaitUnit(link: Link, answer: JsonObject): Promise<void> {
  link.need(REFRESH_MS);
  await stateAfter(link, ticketIn(answer));
}

/** Reads the state until it holds the reply to a command. Throws unless the unit took that. */
async function stateAfter(link: Link, ticket: number | undefined): Promise<AnsweredState> {
  const state = await poll(ANSWER_POLL_MS, link.signal, async () => {
    const latest = await stateOf(link);
    const reply = latest.replies.find((candidate) => candidate.ticket === ticket);
    return reply && { ...latest, reply };
  });
  expectOk(state.reply);
  return state;
}

async function read(link: Link): Promise<UnitState> {
  link.need(REFRESH_MS);
  const { measurements, errors } = await stateAfter(link, await submit(link, documentFor('refresh')));
  const readings: UnitState['readings'] = Object.fromEntries(METRIC_NAMES.map((name) => [name, undefined]));
  for (const { name, value, ageMs } of measurements) readings[name] = { value, heardAt: Date.now() - ageMs };
  return { readings, errors };
}

/** The unit's reply says that it took the command; only the values that it sent afterwards say that it obeyed. */
async function carryOut(link: Link, command: BridgeCommand): Promise<Report<VentilationChange>> {
  const ticket = await submit(link, documentFor(command.key, command.payload));
  let state = await stateAfter(link, ticket);
  const ignored = (): EspctlError =>
    new EspctlError('NOT_CONFIRMED', 'The unit took the command, but does not show its effect.', {
      hint: 'A boost, away mode or a wall switch may override it. See `espctl ventilation status`.',
    });
  while (!readBackProves(command.effect, valuesSinceReply(state))) {
    const later = sleep(ANSWER_POLL_MS, link.signal).then(() => stateAfter(link, ticket));
    state = await explainTimeout(later, ignored);
  }
  return confirmed(changeOf(command, 'level' in command.effect ? await countdownAfter(link, state) : undefined));
}

function valuesSinceReply({ measurements, reply }: AnsweredState): MetricValues {
  const since = measurements.filter(({ ageMs }) => ageMs <= reply.ageMs);
  return Object.fromEntries(since.map(({ name, value }) => [name, value]));
}

/**
 * In auto mode a level lasts until the schedule's next step, which only the unit knows, and may tell after the level.
 * The level is proven by now, so a countdown that does not come fails nothing.
 */
async function countdownAfter(link: Link, state: AnsweredState): Promise<number | undefined> {
  const countdownIn = (latest: AnsweredState): MetricValue | undefined => valuesSinceReply(latest).next_fan_change;
  if (countdownIn(state) !== undefined) return asNumber(countdownIn(state));
  link.allow(2 * COUNTDOWN_MS);
  const asking = within(COUNTDOWN_MS, link.signal, (signal) =>
    poll(ANSWER_POLL_MS, signal, async () =>
      countdownIn(await abortable(stateAfter(link, state.reply.ticket), signal)),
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
async function listen(link: Link, emit: (event: DeviceEvent) => void): Promise<void> {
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
      await sleep(WATCH_POLL_MS, link.signal);
      show(await withTimeout(link.timeoutMs, link.signal, (signal) => abortable(liveState(link), signal)));
    }
  };
  show(await liveState(link));
  keepReading().catch((error: unknown) => link.lose(toEspctlError(error)));
}
