import { abortable } from '../../core/async.js';
import { asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { startPolling } from '../polling.js';
import { shellyOf } from './client.js';
import { translateStatus } from './gen1/translate.js';
import { Reporter } from './reporter.js';

const GEN1_POLL_MS = 1000;
/** Finds a dead connection, and the readings that change without a notification. */
const GEN2_POLL_MS = 10_000;

/** What a Gen1 sensor publishes under `sensor/`, as a part of its `/status`. */
function statusOfSensor({ topic, payload }: Message): JsonObject {
  const value = tryParseJson(payload) ?? payload.toString();
  const name = topic.slice(topic.lastIndexOf('/') + 1);
  if (name === 'flood' || name === 'smoke') return { [name]: value };
  if (name === 'state') return { sensor: { state: value } };
  // The temperature is left out: it comes in the unit that the owner chose, and the topic does not say which.
  const field = new Map([
    ['humidity', 'hum'],
    ['battery', 'bat'],
    ['lux', 'lux'],
  ]).get(name);
  return field ? { [field]: { value } } : {};
}

/** A battery device is awake too briefly to be asked, but it publishes. */
async function listenOnBroker(
  context: DeviceContext,
  emit: (event: DeviceEvent) => void,
  signal: AbortSignal,
): Promise<void> {
  const { gen, names, topicPrefix } = context.device.facts;
  const reporter = new Reporter(asObject(names), emit);
  const subscribe = (filter: string, take: (message: Message) => void): Promise<void> => {
    const onMessage = (message: Message): void => {
      if (message.retain) return;
      context.noteSeen();
      take(message);
    };
    return subscribeToEvents(context, `${checkTopic(asString(topicPrefix) ?? '')}/${filter}`, onMessage, signal);
  };
  if (gen !== 1) return subscribe('events/rpc', ({ payload }) => reporter.notify(asObject(tryParseJson(payload))));
  await subscribe('info', ({ payload }) => reporter.replace(translateStatus(asObject(tryParseJson(payload)))));
  await subscribe('sensor/+', (message) => reporter.replace(translateStatus(statusOfSensor(message))));
}

export function open(context: DeviceContext): Events {
  return {
    async listen(emit, signal) {
      const { facts, routes } = context.device;
      if (facts.sleepsMs && routes.mqtt) return listenOnBroker(context, emit, signal);
      await abortable(context.checkIdentity(), signal);
      const shelly = context.shared(shellyOf);
      const { config, status } = await shelly.fullSnapshot(signal);
      const reporter = new Reporter(config, emit);
      if (shelly.api.gen === 1) {
        reporter.replace(status);
        // Its only way to push, CoIoT, has one slot, which Home Assistant usually holds.
        return startPolling(
          context,
          GEN1_POLL_MS,
          async (signal) => reporter.replace(await shelly.status(signal)),
          signal,
        );
      }
      const { RpcSocket } = await import('./gen2/socket.js');
      const socket = await RpcSocket.open(shelly.web, context, signal);
      reporter.replace(status);
      socket.onNotification = (frame) => reporter.notify(frame);
      // The device stays silent until this first request. Its answer is taken in turn with the notifications.
      const ask = (signal: AbortSignal): Promise<void> =>
        socket.call('Shelly.GetStatus', (result) => reporter.replace(asObject(result)), signal);
      await ask(signal);
      startPolling(context, GEN2_POLL_MS, ask, signal);
    },
  };
}
