import { sleep, withTimeout } from '../../core/async.js';
import { isUnreachable, toEspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import type { InputState, Inputs } from '../capabilities/inputs.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { listenTo } from '../oxrs/events.js';
import { stateInEvent } from '../oxrs/input-event.js';
import { sd16Port } from '../oxrs/io-board.js';
import { espctlOf } from './client.js';
import { inputsIn, unknownInputs } from './smoke-state.js';

/** An input that has become active stays so for at least 100 ms, so this sees nearly every one. */
const POLL_MS = 100;

type Emit = (input: InputState) => void;

export function open(context: DeviceContext): Inputs {
  const client = context.shared(espctlOf);
  const read = async (signal: AbortSignal): Promise<InputState[]> => {
    const { smoke } = await client.state(signal);
    return smoke === undefined ? unknownInputs() : inputsIn(smoke);
  };
  return {
    carriesAlarms: true,
    read,
    async listen(emit, signal) {
      if (await hearsThroughBroker(context, signal)) return listenOnBroker(context, emit, signal);
      await read(signal);
      keepPolling(context, read, emit);
    },
  };
}

/** Alarms do not wait for a broker to come back: while either side is off it, the device is polled instead. */
async function hearsThroughBroker(context: DeviceContext, signal: AbortSignal): Promise<boolean> {
  const client = context.shared(oxrsOf);
  if (!client.hasHttp) return true;
  if (!context.device.routes.mqtt || !(await client.brokerStatus(signal)).connected) return false;
  try {
    await client.requireOnBroker(signal);
    return true;
  } catch (error) {
    if (!isUnreachable(error) || signal.aborted) throw error;
    return false;
  }
}

/** Changes come as OXRS events. The whole state comes as telemetry when a chip goes missing or is back. */
async function listenOnBroker(context: DeviceContext, emit: Emit, signal: AbortSignal): Promise<void> {
  const onEvent = (event: JsonObject): void => {
    const index = asNumber(event.index);
    const state = stateInEvent(event, context.device.firmware);
    if (index !== undefined && state) emit({ index, port: sd16Port(index), state });
  };
  await Promise.all([
    listenTo(context, 'status', onEvent, signal),
    listenTo(context, 'telemetry', ({ smoke }) => inputsIn(smoke).forEach(emit), signal),
  ]);
}

function keepPolling(context: DeviceContext, read: (signal: AbortSignal) => Promise<InputState[]>, emit: Emit): void {
  const end = new AbortController();
  context.defer(() => end.abort());
  const poll = async (): Promise<void> => {
    for (;;) {
      await sleep(POLL_MS, end.signal);
      const inputs = await withTimeout(context.timeoutMs, end.signal, (signal) => read(signal));
      for (const input of inputs) emit(input);
    }
  };
  poll().catch((error: unknown) => context.lose(toEspctlError(error)));
}
