import { within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import { type Action, confirmed } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import type { InputState, Inputs } from '../capabilities/inputs.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { listenTo } from './events.js';
import { factsOf } from './facts.js';
import { requireHeardHere } from './heard-here.js';
import { STATEFUL_TYPES, stateInEvent } from './input-event.js';
import { type IoBoard, ioBoardOf, isSmokeDetector } from './io-board.js';
import { topicsOf } from './topics.js';

/** The device does not say when it has finished reporting. An input that is later than this stays unknown. */
const REPORTS_MS = 1000;

export function open(context: DeviceContext): Inputs {
  const canBeAsked =
    factsOf(context.device).commands.includes('queryInputs') && context.device.routes.mqtt !== undefined;
  return {
    carriesAlarms: isSmokeDetector(context.device),
    async read(signal) {
      if (!canBeAsked) return unknownStates(await context.shared(ioBoardOf));
      return gather(context, () => context.shared(oxrsOf).command({ queryInputs: true }, signal), signal);
    },
    ...(!canBeAsked && { probe: (signal) => planProbe(context, signal) }),
    listen: (emit, signal) => listen(context, emit, signal),
  };
}

function statefulEntries(board: IoBoard): JsonObject[] {
  return board
    .indexes('inputs')
    .map((index) => board.entry('inputs', index))
    .filter(({ type, disabled }) => STATEFUL_TYPES.includes(type) && disabled !== true);
}

function unknownStates(board: IoBoard): InputState[] {
  const indexes = statefulEntries(board).map(({ index }) => Number(index));
  return indexes.map((index) => ({ index, port: board.port(index), state: 'unknown' }));
}

async function listen(context: DeviceContext, emit: (input: InputState) => void, signal: AbortSignal): Promise<void> {
  // An input that is active at boot reports only once, and before the device can be asked about its board.
  const early: JsonObject[] = [];
  let take = (event: JsonObject): unknown => early.push(event);
  await listenTo(context, 'status', (event) => take(event), signal);
  const board = await context.shared(ioBoardOf);
  const indexes = board.indexes('inputs');
  take = (event): void => {
    const index = asNumber(event.index) ?? 0;
    const state = stateInEvent(event, board.firmware);
    if (state && indexes.includes(index)) emit({ index, port: board.port(index), state });
  };
  early.forEach(take);
  await requireHeardHere(context, signal);
}

/** Sends something that makes inputs report, and gives every input's state afterwards. */
async function gather(context: DeviceContext, send: () => Promise<void>, signal: AbortSignal): Promise<InputState[]> {
  const news = new Queue<InputState>();
  await listen(context, (input) => news.push(input), signal);
  const states = new Map(unknownStates(await context.shared(ioBoardOf)).map((input) => [input.index, input]));
  const silent = new Set(states.keys());
  await send();
  await within(Math.min(REPORTS_MS, context.timeoutMs / 2), signal, async (signal) => {
    while (silent.size > 0) {
      const input = await news.shift(signal);
      states.set(input.index, input);
      silent.delete(input.index);
    }
  });
  return [...states.values()];
}

/** Being told its type again makes an active input repeat its event. Over MQTT, so that nothing is stored. */
async function planProbe(context: DeviceContext, signal: AbortSignal): Promise<Action<InputState[]>> {
  const topic = topicsOf(context.device).config;
  const board = await context.shared(ioBoardOf);
  if (!board.stored) {
    throw new EspctlError('UNSUPPORTED', "A probe sends each input's type, and only HTTP can read the types.", {
      hint: 'Adopt it by its address: espctl adopt ADDRESS.',
    });
  }
  await context.shared(oxrsOf).requireOnBroker(signal);
  const payload = JSON.stringify({ inputs: statefulEntries(board).map(({ index, type }) => ({ index, type })) });
  const send = async (): Promise<void> => (await context.broker(signal)).publish(topic, payload, signal);
  return { sends: [`${topic} ${payload}`], perform: async (signal) => confirmed(await gather(context, send, signal)) };
}
