import { abortable, sleep, withTimeout } from '../../core/async.js';
import { isUnreachable, toEspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import type { InputState, Inputs } from '../capabilities/inputs.js';
import type { Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { listenTo } from '../oxrs/events.js';
import { stateInEvent } from '../oxrs/input-event.js';
import { sd16Port } from '../oxrs/io-board.js';
import { espctlOf } from './client.js';
import { inputsIn, unknownInputs } from './smoke-state.js';

/** An input that has become active stays so for at least 100 ms, so this sees nearly every one. */
const POLL_MS = 100;

type Emit = (input: InputState) => void;

export function open(link: Link): Inputs {
  const client = link.shared(espctlOf);
  const read = async (): Promise<InputState[]> => {
    const { smoke } = await client.state();
    return smoke === undefined ? unknownInputs() : inputsIn(smoke);
  };
  return {
    carriesAlarms: true,
    read,
    async listen(emit) {
      if (await hearsThroughBroker(link)) return listenOnBroker(link, emit);
      await read();
      keepPolling(link, read, emit);
    },
  };
}

/** Alarms do not wait for a broker to come back: while either side is off it, the device is polled instead. */
async function hearsThroughBroker(link: Link): Promise<boolean> {
  const client = link.shared(oxrsOf);
  if (!client.hasHttp) return true;
  if (!link.device.routes.mqtt || !(await client.brokerStatus()).connected) return false;
  try {
    await client.requireOnBroker();
    return true;
  } catch (error) {
    if (!isUnreachable(error) || link.signal.aborted) throw error;
    return false;
  }
}

/** Changes come as OXRS events. The whole state comes as telemetry when a chip goes missing or is back. */
async function listenOnBroker(link: Link, emit: Emit): Promise<void> {
  const onEvent = (event: JsonObject): void => {
    const index = asNumber(event.index);
    const state = stateInEvent(event, link.device.firmware);
    if (index !== undefined && state) emit({ index, port: sd16Port(index), state });
  };
  await Promise.all([
    listenTo(link, 'status', onEvent),
    listenTo(link, 'telemetry', ({ smoke }) => inputsIn(smoke).forEach(emit)),
  ]);
}

function keepPolling(link: Link, read: () => Promise<InputState[]>, emit: Emit): void {
  const end = new AbortController();
  link.defer(() => end.abort());
  const poll = async (): Promise<void> => {
    for (;;) {
      await sleep(POLL_MS, end.signal);
      const inputs = await withTimeout(link.timeoutMs, end.signal, (signal) => abortable(read(), signal));
      for (const input of inputs) emit(input);
    }
  };
  poll().catch((error: unknown) => link.lose(toEspctlError(error)));
}
