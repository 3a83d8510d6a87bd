import { EspctlError } from '../../core/errors.js';
import { asObject, asString, type JsonObject } from '../../core/json.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { DeviceEvent, Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { compareBoard } from '../identity.js';
import { startPolling } from '../polling.js';
import { TasmotaClient } from './client.js';
import { clientOf, recordedTopics } from './device.js';
import { factsOf, type StateWords } from './facts.js';
import { type Layout, layoutOf, powerWordsIn, switchState } from './layout.js';
import { lookIn } from './light-look.js';
import { MqttTransport } from './mqtt-transport.js';
import { parseReply } from './reply.js';
import { sensedIn } from './sensors.js';
import { macOf, type Status } from './status.js';

const POLL_MS = 1000;

type Emit = (event: DeviceEvent) => void;

function sensorEvents(message: JsonObject, { shutters }: Layout, words: StateWords): DeviceEvent[] {
  return sensedIn(message, shutters, words).map(({ entity: { name, subDevice, domain, unit }, reading }) => {
    const { value, ...more } = reading;
    const fullName = subDevice ? `${subDevice}/${name}` : name;
    return { type: 'state', name: fullName, value, ...(unit && { unit }), data: { domain, ...more } };
  });
}

/** A button or switch reports an action only when it is detached from its relay. */
function actionEvents(message: JsonObject, words: StateWords): DeviceEvent[] {
  return Object.entries(message).flatMap(([name, report]): DeviceEvent[] => {
    const action = asString(asObject(report).Action);
    if (action === undefined) return [];
    const state = name.startsWith('Button') ? undefined : switchState(action, words);
    if (state) return [{ type: 'state', name, value: state, data: { domain: 'binary_sensor' } }];
    return [{ type: 'input', name, value: action.toLowerCase() }];
  });
}

/** The events in a `RESULT` or `STATE` message. */
export function stateEvents(message: JsonObject, layout: Layout, words: StateWords): DeviceEvent[] {
  const switched = [...powerWordsIn(message)].flatMap(([index, word]): DeviceEvent[] => {
    const value = switchState(word, words);
    const light = layout.lights.find((one) => one.index === index);
    if (!value) return [];
    if (!light)
      return layout.relays.some((one) => one.index === index) ? [{ type: 'output', name: `${index}`, value }] : [];
    const look = light.dimmer in message ? lookIn(light, message) : {};
    return [{ type: 'state', name: light.name, value, data: { domain: 'light', ...look } }];
  });
  const covers = Object.fromEntries(Object.entries(message).filter(([key]) => /^Shutter\d+$/.test(key)));
  return [...switched, ...sensorEvents(covers, layout, words), ...actionEvents(message, words)];
}

function statusEvents(status: Status, words: StateWords): DeviceEvent[] {
  const layout = layoutOf(status);
  return [
    ...stateEvents(asObject(status.StatusSTS), layout, words),
    ...sensorEvents(asObject(status.StatusSNS), layout, words),
  ];
}

/** Replies to other clients and periodic reports repeat the state, and are not events. */
function changesOnly(initial: DeviceEvent[], emit: Emit): Emit {
  const known = new Map<string, JsonObject>();
  const isNews = ({ type, name, value, data }: DeviceEvent): boolean => {
    const [key, now] = [`${type} ${name}`, { value, ...data }];
    const before = known.get(key) ?? {};
    known.set(key, { ...before, ...now });
    return Object.entries(now).some(([field, part]) => JSON.stringify(part) !== JSON.stringify(before[field]));
  };
  for (const event of initial) isNews(event);
  return (event) => {
    if (event.type === 'input' || isNews(event)) emit(event);
  };
}

async function poll(context: DeviceContext, emit: Emit, signal: AbortSignal): Promise<void> {
  const client = context.shared(clientOf);
  const read = async (signal: AbortSignal): Promise<DeviceEvent[]> => {
    const status = await client.status(signal);
    compareBoard(context.device, { mac: macOf(status) });
    return statusEvents(status, client.words);
  };
  const emitChange = changesOnly(await read(signal), emit);
  await client.readWords(signal);
  startPolling(context, POLL_MS, async (signal) => (await read(signal)).forEach(emitChange), signal);
}

async function subscribe(context: DeviceContext, emit: Emit, signal: AbortSignal, group?: string): Promise<void> {
  const topics = recordedTopics(context);
  const transport = new MqttTransport(context, topics);
  const client = new TasmotaClient(transport, factsOf(context.device).words);
  const status = await client.status(signal);
  compareBoard(context.device, { mac: macOf(status) });
  const words = await client.readWords(signal);
  transport.close();

  const layout = layoutOf(status);
  // A member of a group sees only some of the messages, so it cannot tell what has changed.
  const emitChange = group ? emit : changesOnly(statusEvents(status, words), emit);
  const onMessage = ({ topic, payload, retain }: Message): void => {
    const message = retain || /\/(STATUS\d*|LOGGING)$/.test(topic) ? undefined : parseReply(payload);
    if (!message || (group && topic === `${topics.tele}STATE`)) return;
    if (topic === `${topics.tele}SENSOR`) sensorEvents(message, layout, words).forEach(emit);
    else stateEvents(message, layout, words).forEach(emitChange);
  };
  for (const prefix of new Set([topics.stat, topics.tele])) {
    await subscribeToEvents(context, `${prefix}+`, onMessage, signal, group);
  }
  await watchLastWill(context, signal);
}

/** Reports the device as lost when it leaves its broker. */
export async function watchLastWill(context: DeviceContext, signal: AbortSignal): Promise<void> {
  const onWill = ({ payload, retain }: Message): void => {
    if (retain || payload.toString() === 'Online') return;
    context.lose(new EspctlError('CONNECTION_LOST', 'The device has left its broker.'));
  };
  await subscribeToEvents(context, `${recordedTopics(context).tele}LWT`, onWill, signal);
}

/** HTTP has no events, so a device that has no broker is polled. */
export function open(context: DeviceContext): Events {
  const hasBroker = context.device.routes.mqtt !== undefined;
  return {
    canShare: hasBroker,
    listen: (emit, signal, group) =>
      hasBroker ? subscribe(context, emit, signal, group) : poll(context, emit, signal),
  };
}
