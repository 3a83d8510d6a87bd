import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { reconnectState } from '../reconnect-state.js';
import { oxrsOf } from './client.js';
import { OUTPUT_TYPES } from './output-types.js';
import { saysOnline } from './payload.js';
import { offline } from './recognise-on-broker.js';
import { topicsOf } from './topics.js';

/** Passes on each live JSON object of one topic, and calls `context.lose` when the device leaves its broker. */
export async function listenTo(
  context: DeviceContext,
  topic: 'status' | 'telemetry',
  onObject: (object: JsonObject) => void,
  signal: AbortSignal,
  group?: string,
): Promise<void> {
  await subscribeToEvents(
    context,
    topicsOf(context.device)[topic],
    ({ payload, retain }) => retain || onObject(asObject(tryParseJson(payload))),
    signal,
    group,
  );
  await context.shared(watchLastWill);
}

async function untilOnline(context: DeviceContext, signal: AbortSignal): Promise<void> {
  const inbox = await inboxOf(context, [topicsOf(context.device).lwt], signal);
  await context.step(signal, NO_DEADLINE, (signal) =>
    inbox.next(signal, ({ payload }) => {
      const isOnline = saysOnline(payload);
      if (isOnline === false) context.shared(reconnectState).onAway(offline(context.device.name));
      return isOnline || undefined;
    }),
  );
  inbox.close();
}

export async function watchLastWill(context: DeviceContext, signal: AbortSignal): Promise<void> {
  if (context.shared(reconnectState).awaitsReturn) await untilOnline(context, signal);
  const broker = await context.broker(signal);
  const onWill = ({ payload }: { payload: Buffer }): void => {
    if (saysOnline(payload) === false) context.lose(offline(context.device.name));
  };
  context.defer(await broker.subscribe(topicsOf(context.device).lwt, onWill, signal));
  await context.shared(oxrsOf).requireOnBroker(signal);
}

function statusEvent(data: JsonObject): DeviceEvent {
  const event = asString(data.event);
  if (event === undefined || data.index === undefined) {
    const name = data.strip === undefined ? 'status' : `strip${data.strip}`;
    return { type: 'state', name, value: data.state ?? null, data };
  }
  const type = OUTPUT_TYPES.some((name) => name === data.type) ? 'output' : 'input';
  return { type, name: String(data.index), value: event, data };
}

export function open(context: DeviceContext): Events {
  return {
    canShare: true,
    async listen(emit, signal, group): Promise<void> {
      const onTelemetry = (readings: JsonObject): void => {
        for (const [name, value = null] of Object.entries(readings)) {
          emit({ type: 'metric', name, value: asNumber(value) ?? value });
        }
      };
      await Promise.all([
        listenTo(context, 'status', (data) => Object.keys(data).length > 0 && emit(statusEvent(data)), signal, group),
        listenTo(context, 'telemetry', onTelemetry, signal, group),
      ]);
    },
  };
}
