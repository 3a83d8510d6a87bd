import { abortable, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import { type Action, confirmed } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import type { Alarm, Smoke } from '../capabilities/smoke.js';
import type { DeviceContext } from '../context.js';
import { alarmOutputsOf } from './alarm-outputs.js';
import { oxrsOf } from './client.js';
import { listenTo } from './events.js';
import { factsOf } from './facts.js';
import { STATEFUL_TYPES, stateInEvent } from './input-event.js';
import { type IoBoard, ioBoardOf, isSmokeDetector } from './io-board.js';
import { requireRecordedTopic } from './publish-check.js';
import { topicsOf } from './topics.js';

/** The device does not say when it has finished reporting. An input that is later than this stays unknown. */
const REPORTS_MS = 1000;

export function open(context: DeviceContext): Smoke {
  const canBeAsked =
    factsOf(context.device).commands.includes('queryInputs') && context.device.routes.mqtt !== undefined;
  const isAlarmBoard = isSmokeDetector(context.device);
  return {
    isAlarmBoard,
    async read(signal) {
      if (!canBeAsked) return unknownStates(await context.shared(ioBoardOf));
      return collectReports(context, () => context.shared(oxrsOf).command({ queryInputs: true }, signal), signal);
    },
    ...(!canBeAsked && { probe: (signal) => planProbe(context, signal) }),
    listen: (emit, signal) => listen(context, emit, signal),
    ...(isAlarmBoard && context.has('outputs') && { outputs: alarmOutputsOf(context) }),
  };
}

function statefulEntries(board: IoBoard): JsonObject[] {
  return board
    .indexes('inputs')
    .map((index) => board.entry('inputs', index))
    .filter(({ type, disabled }) => STATEFUL_TYPES.includes(type) && disabled !== true);
}

function unknownStates(board: IoBoard): Alarm[] {
  const indexes = statefulEntries(board).map(({ index }) => Number(index));
  return indexes.map((index) => ({ port: board.port(index), index, state: 'unknown' }));
}

async function listen(context: DeviceContext, emit: (input: Alarm) => void, signal: AbortSignal): Promise<void> {
  // An input that is active at boot reports only once, and before the device can be asked about its board.
  const early: JsonObject[] = [];
  let onEvent = (event: JsonObject): unknown => early.push(event);
  await listenTo(context, 'status', (event) => onEvent(event), signal);
  const board = await context.shared(ioBoardOf);
  const indexes = board.indexes('inputs');
  onEvent = (event): void => {
    const index = asNumber(event.index) ?? 0;
    const state = stateInEvent(event, board.firmware);
    if (state && indexes.includes(index)) emit({ port: board.port(index), index, state });
  };
  early.forEach(onEvent);
  await requireRecordedTopic(context, signal);
}

/** One subscription serves every read of a task, however long it lasts. */
async function collectorsOf(context: DeviceContext, signal: AbortSignal): Promise<Set<Queue<Alarm>>> {
  const collectors = new Set<Queue<Alarm>>();
  const collect = (input: Alarm): void => {
    for (const reports of collectors) reports.push(input);
  };
  await listen(context, collect, signal);
  return collectors;
}

/** Sends something that makes inputs report, and returns every input's state afterwards. */
async function collectReports(
  context: DeviceContext,
  send: (signal: AbortSignal) => Promise<void>,
  signal: AbortSignal,
): Promise<Alarm[]> {
  const reports = new Queue<Alarm>();
  const collectors = await abortable(context.shared(collectorsOf), signal);
  collectors.add(reports);
  const states = new Map(unknownStates(await context.shared(ioBoardOf)).map((input) => [input.index, input]));
  const silent = new Set(states.keys());
  try {
    await send(signal);
    await within(Math.min(REPORTS_MS, context.timeoutMs / 2), signal, async (signal) => {
      while (silent.size > 0) {
        const input = await reports.shift(signal);
        states.set(input.index, input);
        silent.delete(input.index);
      }
    });
  } finally {
    collectors.delete(reports);
  }
  return [...states.values()];
}

/** Setting its type again makes an active input repeat its event. It is sent over MQTT, so that nothing is stored. */
async function planProbe(context: DeviceContext, signal: AbortSignal): Promise<Action<Alarm[]>> {
  const topic = topicsOf(context.device).config;
  const board = await context.shared(ioBoardOf);
  if (!board.stored) {
    throw new EspctlError('UNSUPPORTED', "A probe sends each input's type, and only HTTP can read the types.", {
      hint: 'Adopt it by its address: espctl adopt ADDRESS.',
    });
  }
  await context.shared(oxrsOf).requireOnBroker(signal);
  const payload = JSON.stringify({ inputs: statefulEntries(board).map(({ index, type }) => ({ index, type })) });
  const send = async (signal: AbortSignal): Promise<void> =>
    (await context.broker(signal)).publish(topic, payload, signal);
  return {
    sends: [`${topic} ${payload}`],
    perform: async (signal) => confirmed(await collectReports(context, send, signal)),
  };
}
