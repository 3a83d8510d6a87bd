import { abortable, within } from '../../core/async.js';
import type { Device } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { count, listed } from '../../core/text.js';
import type { Mqtt, Replay, Twin } from '../../drivers/capabilities/mqtt.js';
import type { DeviceContext } from '../../drivers/context.js';
import { formatBrokerUrl, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { runEach } from '../../runtime/runner.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { formatKey } from '../config/key.js';
import { diffSettings, mergeSettings } from '../config/merge.js';
import { attempt, type Check, failure, passed, skipped, warning } from './check.js';
import { clashes } from './registry.js';

/** What no two devices on one broker may share. */
const UNIQUE = {
  clientId: {
    what: 'client id',
    hint: 'The devices disconnect each other from the broker. Change one id (on OXRS: `espctl adopt --client-id`).',
  },
  commandTopic: {
    what: 'topic',
    hint: 'Each obeys the commands for the other. Change one topic: espctl adopt ADDRESS --client-id TOPIC',
  },
};

/** Looks for duplicate client ids and topics, and for harmful retained messages. */
export async function checkOnBroker(session: Session, chosen: readonly Selected[]): Promise<Check[]> {
  const devices = chosen.filter((device) => isCapable(device, 'mqtt'));
  if (devices.length === 0) {
    return (['client-id', 'retained'] as const).map((check) => skipped(check, 'No device accepts commands over MQTT.'));
  }
  const adoptedMacs = new Set(session.store.registry.devices.map(({ mac }) => mac));
  const inspections = await runEach(session, devices, (device) => inspect(session, device, adoptedMacs));
  const found = [...(await adoptedTwins(session, devices)), ...inspections.flatMap((checks) => checks ?? [])];
  const seen = inspections.filter(Boolean).length;
  const unseen = devices.length - seen;
  const allClear = {
    'client-id': 'No duplicate client id was found',
    retained: 'No retained command or config was found',
  } as const;
  return (['client-id', 'retained'] as const).flatMap((check) => {
    const checks = found.filter((one) => one.check === check);
    if (checks.length === 0 && seen > 0) {
      checks.push(
        passed(check, `${allClear[check]} for ${count(seen, 'device')}, on the topics that espctl may read.`),
      );
    }
    if (unseen > 0) checks.push(skipped(check, `The broker of ${count(unseen, 'device')} could not be asked.`));
    return checks;
  });
}

/** Of all adopted devices, those that share a broker and a client id or topic with a chosen one. */
async function adoptedTwins(session: Session, chosen: readonly Device[]): Promise<Check[]> {
  const places = [];
  for (const device of session.store.registry.devices) {
    const broker = device.routes.mqtt?.broker;
    if (broker === undefined || !isCapable(device, 'mqtt')) continue;
    const mqtt = await createDeviceContext(session, device).use('mqtt');
    const { host, port } = parseBrokerUrl(broker);
    for (const field of ['clientId', 'commandTopic'] as const) {
      const value = mqtt[field];
      places.push({ device, value, ...UNIQUE[field], key: value && JSON.stringify([host, port, field, value]) });
    }
  }
  const chosenIds = new Set<unknown>(chosen.map(({ id }) => id));
  return clashes(places, ({ key }) => key).flatMap(([, twins]) => {
    const [first] = twins;
    if (!first || !twins.some(({ device }) => chosenIds.has(device.id))) return [];
    const names = listed(twins.map(({ device }) => device.name));
    return [failure('client-id', `${names} have the same ${first.what}, "${first.value}".`, first.hint)];
  });
}

/** Returns undefined when the broker is out of reach, which its own check reports once. */
async function inspect(session: Session, device: Selected, adoptedMacs: Set<unknown>): Promise<Check[] | undefined> {
  const context = createDeviceContext(session, device);
  let isConnected = false;
  const look = async (signal: AbortSignal): Promise<Check[]> => {
    const url = formatBrokerUrl((await context.broker(signal)).config);
    isConnected = true;
    const mqtt = await context.use('mqtt');
    const unadopted = (await mqtt.twins?.(signal))?.filter(({ mac }) => !adoptedMacs.has(mac)) ?? [];
    const checks = unadopted.map((twin) => checkTwin(twin, mqtt, url));
    for (const replay of await mqtt.replays(signal)) checks.push(await checkReplay(context, replay, url, signal));
    return checks;
  };
  const checks = await attempt('retained', () => context.run(look), 'warning');
  return isConnected ? checks.map((check) => ({ ...check, device: device.name })) : undefined;
}

function checkTwin({ mac, topic, isActive }: Twin, { clientId, commandTopic }: Mqtt, broker: string): Check {
  const { what, hint } = commandTopic === undefined ? UNIQUE.clientId : UNIQUE.commandTopic;
  const message = `Another board, ${mac}, has used the ${what} "${commandTopic ?? clientId}"`;
  const check = isActive
    ? failure('client-id', `${message}.`, hint)
    : warning('client-id', `${message}, and is offline now.`, `If that board is gone: ${clearCommand(topic, broker)}`);
  return { ...check, topic };
}

async function checkReplay(
  context: DeviceContext,
  { topic, settings }: Replay,
  broker: string,
  signal: AbortSignal,
): Promise<Check> {
  const hint = `Remove it: ${clearCommand(topic, broker)}`;
  if (!settings) return { ...failure('retained', `A command on ${topic} runs again at each connect.`, hint), topic };
  const stored = await storedSettings(context, signal);
  const changes = stored ? diffSettings(stored, mergeSettings(stored, settings)) : [];
  const undone = changes.filter(({ from }) => from !== undefined).map(({ key }) => formatKey(key));
  const keys = listed(Object.keys(settings));
  const caution = stored ? 'It undoes nothing yet, but would undo a change.' : 'The stored settings could not be read.';
  const check =
    undone.length > 0
      ? failure('retained', `A config on ${topic} undoes the stored ${listed(undone)} at each connect.`, hint)
      : warning('retained', `A config on ${topic} sets ${keys} at each connect. ${caution}`, hint);
  return { ...check, topic };
}

/** Returns undefined when the device is offline or cannot be asked. */
async function storedSettings(context: DeviceContext, signal: AbortSignal): Promise<JsonObject | undefined> {
  const read = async (): Promise<JsonObject> => (await context.use('config')).read(signal);
  return within(context.timeoutMs / 2, signal, (brief) => abortable(read(), brief)).catch((error: unknown) => {
    if (hasCode(error, 'INTERRUPTED')) throw error;
    return undefined;
  });
}

/** A command line to paste. The topic comes from the broker, so it is quoted. */
function clearCommand(topic: string, broker: string): string {
  const word = (text: string): string => (/^[\w@%:./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  return `espctl mqtt clear --topic=${word(topic)} --broker ${word(broker)}`;
}
