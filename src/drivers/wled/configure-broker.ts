import { hostOf } from '../../core/address.js';
import { within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { confirmed, sent } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { isAbsent } from '../broker-presence.js';
import { inboxOf } from '../context.js';
import { brokerChanges, failUnchanged, hostForDevice, namesBroker } from '../device-broker.js';
import type { ProbeContext, SetupStep, WantedMqtt, WantedSetup } from '../driver.js';
import {
  type BrokerSettings,
  brokerSettingsIn,
  checkBrokerSettings,
  mqttIn,
  withBrokerSettings,
} from './broker-settings.js';
import { WledClient } from './client.js';
import { RESTART_REQUEST, restart } from './restart.js';
import { readSettings, writeSettings } from './settings.js';

/** WLED tries its broker every 30 s. */
const CONNECTING_MS = 40_000;

/** The settings that the device should have, or undefined when it keeps its own. */
async function wantedSettings(
  settings: JsonObject,
  mqtt: WantedMqtt,
  host: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<BrokerSettings | undefined> {
  const { broker: ours, move, isRequested, options, connect } = mqtt;
  const now = brokerSettingsIn(settings);
  const topic = options.clientId ?? now.topic;
  if (!isRequested && topic === now.topic) return undefined;
  // With no broker set, this throws the error that says how to set one.
  if (!ours) return connect(signal).then(() => undefined);
  const isOnOurs = await namesBroker(now, ours, host);
  if (now.broker !== undefined && !isOnOurs && !move) {
    probe.warn(
      `The device keeps its own broker, ${now.broker}:${now.port}. Add --move to move it to ${formatBrokerUrl(ours)}.`,
    );
    return undefined;
  }
  const { scheme, port, username, password } = ours;
  // The device reports only the length of its password.
  const hasOtherPassword = password !== undefined && Buffer.byteLength(password) !== mqttIn(settings).pskl;
  const isOurLogin = username === now.username && !hasOtherPassword;
  const keepsLogin = isOnOurs && (!move || username === undefined || isOurLogin);
  if (keepsLogin) {
    const presence = { topic: `${topic}/status`, online: 'online' };
    return topic !== now.topic || (await isAbsent(presence, mqtt, probe, signal)) ? { ...now, topic } : undefined;
  }
  if (scheme !== 'mqtt') {
    throw badInput(
      `WLED supports only plain MQTT, not ${scheme}.`,
      "Give the broker's plain port: --broker mqtt://HOST.",
    );
  }
  return { broker: await hostForDevice(ours, host), port, username, password: password ?? '', topic };
}

function describeChanges(
  { routes }: Identity,
  now: BrokerSettings,
  wanted: BrokerSettings,
  route?: string,
): SetupStep['changes'] {
  const settings = [
    { key: 'broker', from: routes.mqtt?.broker, to: route },
    { key: 'clientId', from: now.topic, to: wanted.topic },
  ];
  return brokerChanges(settings, wanted.username);
}

/** Plans a new broker or topic. Adoption leaves the device alone unless the user asked for one. */
export async function configureBroker(
  identity: Identity,
  { mqtt }: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<SetupStep[]> {
  const url = identity.routes.http?.url;
  if (url === undefined || !mqtt || (!mqtt.isRequested && mqtt.options.clientId === undefined)) return [];
  const client = new WledClient(url, probe.secrets);
  const settings = await readSettings(client, signal);
  const wanted = await wantedSettings(settings, mqtt, hostOf(new URL(url)), probe, signal);
  if (!wanted) return [];
  checkBrokerSettings(wanted);
  const now = brokerSettingsIn(settings);
  // Only a restart ends the connection to the old broker.
  const needsRestart = now.broker !== undefined;

  const perform: SetupStep['perform'] = async (current, signal) => {
    const onBroker = { ...probe, broker: mqtt.connect };
    const inbox = await inboxOf(onBroker, [`${wanted.topic}/status`], signal).catch(failUnchanged);
    await probe.step(signal, probe.timeoutFor(CONNECTING_MS), async (signal) => {
      // Another run may have changed other settings while this one waited for the device's lock.
      const before = await readSettings(client, signal);
      await writeSettings(client, before, withBrokerSettings(before, wanted), signal);
      if (!needsRestart) return;
      // A device on the same broker says "online" with every change, over its old connection too.
      inbox.drain();
      await restart(client, probe, signal);
    });
    probe.progress('waiting for the device to connect to the broker');
    const isArrival = ({ payload, retain }: Message): true | undefined =>
      (!retain && payload.toString() === 'online') || undefined;
    const hasArrived = await probe.step(signal, NO_DEADLINE, (signal) =>
      within(probe.timeoutFor(CONNECTING_MS), signal, (signal) => inbox.next(signal, isArrival)),
    );
    const route = mqtt.route === undefined ? undefined : { broker: mqtt.route, name: wanted.topic };
    const moved = { ...current, routes: { ...current.routes, mqtt: route } };
    if (hasArrived) return confirmed(moved);
    return sent(moved, `The device stored the settings, but espctl did not see it connect to ${mqtt.route}.`);
  };
  const sends = [`POST ${url}/json/cfg with if.mqtt`, ...(needsRestart ? [RESTART_REQUEST] : [])];
  return [{ subject: 'broker', changes: describeChanges(identity, now, wanted, mqtt.route), sends, perform }];
}
