import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import { subscribeToEvents } from '../event-topic.js';
import { inboxOf, type Link } from '../link.js';
import { patienceOf } from '../patience.js';
import { oxrsOf } from './client.js';
import { saysOnline } from './payload.js';
import { offline } from './recognise-on-broker.js';
import { topicsOf } from './topics.js';

const OUTPUT_TYPES = ['relay', 'motor', 'timer'];

/** Hands on each live JSON object of one topic, and tells the link when the device leaves its broker. */
export async function listenTo(
  link: Link,
  topic: 'status' | 'telemetry',
  onObject: (object: JsonObject) => void,
  group?: string,
): Promise<void> {
  await subscribeToEvents(
    link,
    topicsOf(link.device)[topic],
    ({ payload, retain }) => retain || onObject(asObject(tryParseJson(payload))),
    group,
  );
  await link.shared(watchLastWill);
}

async function untilOnline(link: Link): Promise<void> {
  const inbox = await inboxOf(link, [topicsOf(link.device).lwt]);
  link.allow(Number.POSITIVE_INFINITY);
  await inbox.next(link.signal, ({ payload }) => {
    const isOnline = saysOnline(payload);
    if (isOnline === false) link.shared(patienceOf).onAway(offline(link.device.name));
    return isOnline || undefined;
  });
  link.allow(link.timeoutMs);
  inbox.close();
}

export async function watchLastWill(link: Link): Promise<void> {
  if (link.shared(patienceOf).awaitsReturn) await untilOnline(link);
  const broker = await link.broker();
  const onWill = ({ payload }: { payload: Buffer }): void => {
    if (saysOnline(payload) === false) link.lose(offline(link.device.name));
  };
  link.defer(await broker.subscribe(topicsOf(link.device).lwt, onWill, link.signal));
  await link.shared(oxrsOf).requireOnBroker();
}

function statusEvent(data: JsonObject): DeviceEvent {
  const event = asString(data.event);
  if (event === undefined || data.index === undefined) {
    const name = data.strip === undefined ? 'status' : `strip${data.strip}`;
    return { type: 'state', name, value: data.state ?? null, data };
  }
  const type = OUTPUT_TYPES.includes(asString(data.type) ?? '') ? 'output' : 'input';
  return { type, name: String(data.index), value: event, data };
}

export function open(link: Link): Events {
  return {
    canShare: true,
    async listen(emit, group): Promise<void> {
      const onTelemetry = (readings: JsonObject): void => {
        for (const [name, value = null] of Object.entries(readings)) {
          emit({ type: 'metric', name, value: asNumber(value) ?? value });
        }
      };
      await Promise.all([
        listenTo(link, 'status', (data) => Object.keys(data).length > 0 && emit(statusEvent(data)), group),
        listenTo(link, 'telemetry', onTelemetry, group),
      ]);
    },
  };
}
