import { hostPort } from '../../core/address.js';
import { explainTimeout, poll } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asNumber, asObject } from '../../core/json.js';
import { confirmed, sent } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import { isAbsent } from '../broker-presence.js';
import { brokerChanges, failUnchanged, hostForDevice, namesBroker } from '../device-broker.js';
import type { ProbeContext, SetupStep, WantedMqtt, WantedSetup } from '../driver.js';
import type { Api, MqttSettings } from './api.js';
import { type BrokerSettings, readBroker } from './broker.js';
import { apiFor } from './client.js';
import { refuseUnsafeRestart, restart } from './restart.js';
import { ShellyWeb } from './web.js';

const CONNECTING_MS = 30_000;
const POLL_MS = 250;

/** Plans a new broker, login or topic, if one was asked for. A device that has a broker keeps it, unless `move` is set. */
export async function configureBroker(
  identity: Identity,
  { mqtt: wanted }: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<SetupStep[]> {
  const url = identity.routes.http?.url;
  if (url === undefined || !wanted) return [];
  if (!wanted.isRequested && (wanted.options.clientId ?? wanted.options.topicPrefix) === undefined) return [];
  const gen = asNumber(identity.facts.gen) ?? 2;
  const web = new ShellyWeb(url, probe.secrets, gen);
  const api = apiFor(web, gen);
  const { id } = await web.info(signal);
  const now = readBroker(await api.config(signal), id);
  const status = await api.status(signal);
  const isConnected = asObject(status.mqtt).connected === true;
  // Gen1 does not say whether its settings wait for a restart.
  const mayBeStale = gen === 1 || asObject(status.sys).restart_required === true;
  const settings = await wantedSettings({ ...now, isConnected, mayBeStale }, wanted, gen, web.host, probe, signal);
  if (!settings) return [];
  refuseUnsafeRestart(status);

  const topicPrefix = settings.topic_prefix ?? `shellies/${settings.client_id}`;
  const compared = [
    { key: 'broker', from: identity.routes.mqtt?.broker, to: wanted.route },
    { key: 'clientId', from: now.clientId, to: settings.client_id },
    { key: 'topicPrefix', from: now.topicPrefix, to: topicPrefix },
  ];
  if (gen === 1 && now.broker === undefined) probe.warn("With MQTT on, a Gen1 Shelly does not use its maker's cloud.");
  const step: SetupStep = {
    subject: 'broker',
    changes: brokerChanges(compared, settings.user),
    sends: [api.setMqtt(settings).text, api.reboot().text],
    async perform(current, signal) {
      await wanted.connect(signal).catch(failUnchanged);
      const checkBoard = async (signal: AbortSignal): Promise<void> => {
        const { mac } = await web.info(signal);
        if (mac !== identity.mac)
          throw new EspctlError('WRONG_DEVICE', `Another board answers at ${web.host}: ${mac}.`);
      };
      const isProven = await joinBroker(api, settings, checkBoard, probe, signal);
      const routes = { ...current.routes, mqtt: { broker: wanted.route ?? '', name: settings.client_id } };
      const moved = { ...current, routes, facts: { ...current.facts, topicPrefix } };
      return isProven
        ? confirmed(moved)
        : sent(moved, 'The device stored the settings, but nothing proves that it restarted.');
    },
  };
  return [step];
}

/** Stores MQTT settings, restarts the device so that they apply, and waits for it to connect. Returns whether it restarted. */
export async function joinBroker(
  api: Api,
  settings: MqttSettings,
  checkBoard: (signal: AbortSignal) => Promise<unknown>,
  task: TaskContext,
  signal: AbortSignal,
): Promise<boolean> {
  await task.step(signal, task.timeoutMs, async (signal) => {
    await checkBoard(signal);
    await api.setMqtt(settings).send(signal);
    const stored = asObject((await api.config(signal)).mqtt);
    const kept = Object.entries(settings).find(([key, value]) => key !== 'pass' && (stored[key] || null) !== value);
    if (kept)
      throw new EspctlError('NOT_CONFIRMED', `The Shelly accepted the MQTT settings, but did not store ${kept[0]}.`);
  });
  const { isProven } = await restart(api, checkBoard, task, signal);
  task.progress('waiting for the device to connect to the broker');
  await explainTimeout(
    task.step(signal, task.timeoutFor(CONNECTING_MS), (signal) =>
      poll(POLL_MS, signal, async () => asObject((await api.status(signal)).mqtt).connected === true || undefined),
    ),
    () =>
      new EspctlError('NOT_CONFIRMED', `The Shelly stored the settings, but has not connected to ${settings.server}.`, {
        hint: 'Check that it can reach the broker under that name, and that the login is right.',
        maybeApplied: true,
      }),
  );
  return isProven;
}

async function wantedSettings(
  now: BrokerSettings & { isConnected: boolean; mayBeStale: boolean },
  wanted: WantedMqtt,
  gen: number,
  host: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<MqttSettings | undefined> {
  const { broker: ours, move, isRequested, options, connect } = wanted;
  if (gen === 1 && options.topicPrefix) {
    throw badInput(
      'A Gen1 Shelly has no topic prefix: its topics are shellies/ID/….',
      'Choose the id with --client-id.',
    );
  }
  const clientId = options.clientId || now.clientId;
  const topicPrefix = options.topicPrefix || now.topicPrefix;
  const isRenamed = clientId !== now.clientId || topicPrefix !== now.topicPrefix;
  if (!ours) {
    // With no broker set, this throws the error that says how to set one.
    if (move || isRenamed) await connect(signal);
    return undefined;
  }
  const isOnOurs = await namesBroker(now, ours, host);
  if (now.broker !== undefined && !isOnOurs && !move) {
    const kept = `The device keeps its own broker, ${hostPort(now.broker, now.port)}.`;
    if (isRenamed)
      throw badInput(`${kept} So its topics were not changed.`, 'Name that one with --broker, or add --move.');
    probe.warn(`${kept} Add --move to move it.`);
    return undefined;
  }
  const wantsNewLogin = move && (!now.isConnected || (ours.username ?? now.username) !== now.username);
  if (isOnOurs && !isRenamed && !wantsNewLogin) {
    const root = gen === 1 ? `shellies/${clientId}` : topicPrefix;
    const request = gen === 1 ? { topic: `${root}/command`, payload: 'announce' } : undefined;
    const presence = { topic: `${root}/online`, online: 'true', request };
    if (!isRequested) return undefined;
    if (now.isConnected && !(now.mayBeStale && (await isAbsent(presence, wanted, probe, signal)))) return undefined;
  }
  if (ours.scheme !== 'mqtt') {
    throw badInput(
      `espctl sets up only plain MQTT on a Shelly, not ${ours.scheme}.`,
      "Give the broker's plain port with --broker mqtt://HOST, or use `espctl config set`.",
    );
  }
  // The device keeps a password that is left out, so its own login can stay.
  const keepsLogin = isOnOurs && now.username !== undefined && (!move || ours.username === undefined);
  return {
    enable: true,
    server: hostPort(await hostForDevice(ours, host), ours.port),
    ...(keepsLogin ? { user: now.username ?? null } : { user: ours.username ?? null, pass: ours.password ?? null }),
    client_id: clientId,
    ...(gen !== 1 && { topic_prefix: topicPrefix }),
    ...(now.usesTls && { ssl_ca: null }),
  };
}
