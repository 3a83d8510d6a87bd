import { isUnreachable } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import type { Alarm, Smoke } from '../capabilities/smoke.js';
import type { DeviceContext } from '../context.js';
import { sd16Outputs } from '../oxrs/alarm-wiring.js';
import { oxrsOf } from '../oxrs/client.js';
import { listenTo } from '../oxrs/events.js';
import { stateInEvent } from '../oxrs/input-event.js';
import { SD16_CHANNELS, SD16_PORTS, sd16Index, sd16Port } from '../oxrs/io-board.js';
import { startPolling } from '../polling.js';
import { espctlOf } from './client.js';
import { planPulse } from './outputs.js';
import { inputsIn } from './smoke-state.js';

/** An input that has become active stays so for at least 100 ms, so this sees nearly every one. */
const POLL_MS = 100;

/** In safe mode the firmware runs no feature, so it reports no input. */
const ALL_UNKNOWN = Array.from({ length: SD16_PORTS }, (_, offset) => offset + 1).map(
  (port): Alarm => ({ port, index: sd16Index(port, SD16_CHANNELS), state: 'unknown' }),
);

export function open(context: DeviceContext): Smoke {
  const client = context.shared(espctlOf);
  const read = async (signal: AbortSignal): Promise<Alarm[]> => {
    const { smoke } = await client.state(signal);
    return smoke === undefined ? ALL_UNKNOWN : inputsIn(smoke);
  };
  return {
    isAlarmBoard: true,
    read,
    async listen(emit, signal) {
      if (await canUseBroker(context, signal)) return listenOnBroker(context, emit, signal);
      await read(signal);
      startPolling(context, POLL_MS, async (signal) => (await read(signal)).forEach(emit), signal);
    },
    outputs: { ...sd16Outputs(context), pulse: async (outputs, durationMs) => planPulse(context, outputs, durationMs) },
  };
}

/** Alarms do not wait for a broker to come back: while either side is off it, the device is polled instead. */
async function canUseBroker(context: DeviceContext, signal: AbortSignal): Promise<boolean> {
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
async function listenOnBroker(
  context: DeviceContext,
  emit: (alarm: Alarm) => void,
  signal: AbortSignal,
): Promise<void> {
  const onEvent = (event: JsonObject): void => {
    const index = asNumber(event.index);
    const state = stateInEvent(event, context.device.firmware);
    if (index !== undefined && state) emit({ port: sd16Port(index), index, state });
  };
  await Promise.all([
    listenTo(context, 'status', onEvent, signal),
    listenTo(context, 'telemetry', ({ smoke }) => inputsIn(smoke).forEach(emit), signal),
  ]);
}
