import { hostOf } from '../../core/address.js';
import { explainTimeout, poll, within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, type Report } from '../../core/outcome.js';
import { keepSecret } from '../../core/secrets.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { brokerChanges, failUnchanged, hostForDevice, namesBroker } from '../device-broker.js';
import type { ProbeContext, SetupStep, WantedMqtt, WantedSetup } from '../driver.js';
import { compareBoard } from '../identity.js';
import { beforeOneRestart, TasmotaClient } from './client.js';
import { factsOf } from './facts.js';
import { HttpTransport } from './http-transport.js';
import { movingShutters } from './layout.js';
import { MqttTransport, type OnBroker } from './mqtt-transport.js';
import { throughRestart } from './restart.js';
import { textCommand } from './settings.js';
import { type BrokerSettings, brokerOf, isInterim, macOf, optionsOf, type Status, textIn } from './status.js';
import type { Topics } from './topics.js';

const MQTT_OPTION = 3;
const ANSWER_MS = 1500;
const POLL_MS = 100;
const CONNECTING_MS = 30_000;
/** Tasmota replaces or drops any other character of a Topic. */
const VALID_TOPIC = /^[\w./-]{1,32}$/;

export function withBroker(identity: Identity, broker: string, status: Status, topics: Topics): Identity {
  return {
    ...identity,
    routes: { ...identity.routes, mqtt: { broker, name: textIn(status.Status, 'Topic') ?? '' } },
    facts: { ...identity.facts, topics, mqttClient: textIn(status.StatusMQT, 'MqttClient') },
  };
}

/** Whether this board answers through a broker. Tasmota does not report whether it is connected. */
export async function answersOn(
  task: OnBroker,
  topics: Topics,
  mac: string | null,
  ms: number,
  signal: AbortSignal,
): Promise<boolean> {
  const transport = new MqttTransport(task, topics);
  const isOurs = (reply: Status): boolean => 'StatusNET' in reply && (mac === null || macOf(reply) === mac);
  try {
    return isOurs((await within(ms, signal, (brief) => transport.send('Status 5', isOurs, brief))) ?? {});
  } catch {
    signal.throwIfAborted();
    return false;
  } finally {
    transport.close();
  }
}

/** The commands that set a broker and its login. `MqttPassword2` does not repeat the password in its reply. */
export function brokerCommands({ broker = '', port, username = '' }: BrokerSettings, password = ''): string[] {
  return [
    textCommand('MqttHost', broker),
    `MqttPort ${port}`,
    textCommand('MqttUser', username),
    textCommand('MqttPassword2', keepSecret(password)),
  ];
}

export function hasSameBroker(one: BrokerSettings, other: BrokerSettings): boolean {
  return (['broker', 'port', 'username'] as const).every((key) => one[key] === other[key]);
}

/** The refusal of a change to how a device reaches its broker, when that broker is the only way to the device. */
export function onlyAtAddress(problem: string, flags = ''): EspctlError {
  const reason = 'Tasmota does not go back if the new settings fail, and only its address would reach it then.';
  const adopt = `espctl adopt ADDRESS ${flags}`.trimEnd();
  const hint = `Use \`${adopt}\`, or give it an "address" in the fleet file. \`espctl device command Status 5\` shows the address.`;
  return new EspctlError('UNSUPPORTED', `${problem} ${reason}`, { hint, maybeApplied: false });
}

/** The status of the board that is being adopted. Another may have taken its address since it was recognised. */
function expectBoard(identity: Identity, probe: ProbeContext, status: Status): Status {
  compareBoard({ ...identity, name: probe.known?.name ?? `${identity.address}` }, { mac: macOf(status) });
  return status;
}

interface Move {
  /** Left out when the broker and the login stay. */
  settings?: BrokerSettings;
  topic?: string;
  commands: string[];
}

async function planMove(
  identity: Identity,
  client: TasmotaClient,
  wanted: WantedMqtt,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Move | undefined> {
  const { broker: ours, move, isRequested, options } = wanted;
  const status = expectBoard(identity, probe, await client.inspect(signal));
  if (isInterim(status)) return undefined;
  const topic = options.clientId === textIn(status.Status, 'Topic') ? undefined : options.clientId;
  if (topic !== undefined && !VALID_TOPIC.test(topic)) {
    throw badInput(`"${topic}" cannot be a Topic.`, 'Use up to 32 letters, digits, ".", "/", "-" and "_".');
  }
  const renaming = topic === undefined ? [] : [textCommand('Topic', topic)];
  if (!ours) {
    // With no broker set, this throws the error that says how to set one.
    await wanted.connect(signal);
    return undefined;
  }

  const now = brokerOf(status);
  const host = hostOf(new URL(identity.routes.http?.url ?? ''));
  const topics = now.broker !== undefined && now.port === ours.port ? await client.topics(status, signal) : undefined;
  const onBroker = { defer: probe.defer, broker: wanted.connect };
  const isConnected = topics !== undefined && (await answersOn(onBroker, topics, identity.mac, ANSWER_MS, signal));
  const isOnOurs = isConnected || (await namesBroker(now, ours, host));
  const keepsLogin = ours.username === undefined || ours.username === now.username;
  if (isOnOurs && (!move || (isConnected && keepsLogin))) {
    if (!isConnected) probe.warn('The device is not connected to its broker. Add --move to send the settings again.');
    return topic === undefined ? undefined : { topic, commands: renaming };
  }
  if (now.broker !== undefined && !move) {
    const kept = `The device keeps its own broker, ${now.broker}:${now.port}.`;
    if (topic !== undefined)
      throw badInput(`${kept} So its Topic was not changed.`, 'Name that one with --broker, or add --move.');
    if (isRequested) probe.warn(`${kept} Add --move to move it to ${formatBrokerUrl(ours)}.`);
    return undefined;
  }
  if (ours.scheme !== 'mqtt') {
    throw badInput(
      `espctl sets up only plain MQTT on Tasmota, not ${ours.scheme}.`,
      "Give the broker's plain port with --broker mqtt://HOST, or adopt with --no-broker.",
    );
  }
  // The login for one broker is never sent to another, so it is erased where the new one has none.
  const settings = { broker: await hostForDevice(ours, host), port: ours.port, username: ours.username };
  const enabling = optionsOf(status).get(MQTT_OPTION) === 0 ? [`SetOption${MQTT_OPTION} 1`] : [];
  const commands = brokerCommands(settings, ours.password);
  if (isOnOurs && ours.username === undefined) return { topic, commands: [...commands.slice(0, 2), ...renaming] };
  return { settings, topic, commands: [...enabling, ...commands, ...renaming] };
}

/** Plans a new broker or Topic, but only if the user asked for one. A device keeps its broker unless `move` is set. */
export async function configureBroker(
  identity: Identity,
  { mqtt: wanted }: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<SetupStep[]> {
  const url = identity.routes.http?.url;
  if (!wanted || (!wanted.isRequested && wanted.options.clientId === undefined)) return [];
  if (url === undefined) {
    const { clientId = identity.routes.mqtt?.name } = wanted.options;
    if (clientId === identity.routes.mqtt?.name) return [];
    throw onlyAtAddress('Its Topic cannot be changed through the broker.', `--client-id ${clientId}`);
  }
  const client = new TasmotaClient(new HttpTransport(url, probe.secrets), factsOf(identity).words);
  const plan = (signal: AbortSignal): Promise<Move | undefined> =>
    probe.step(signal, probe.timeoutMs, (signal) => planMove(identity, client, wanted, probe, signal));
  const planned = await plan(signal);
  if (!planned) return [];

  const perform = async (current: Identity, signal: AbortSignal): Promise<Report<Identity>> => {
    const broker = await wanted.connect(signal).catch(failUnchanged);
    // Another run, or a restored dump, may have changed the settings since they were compared.
    const move = await plan(signal);
    if (move) await applyMove(identity, client, move, probe, signal);
    const status = await client.status(signal);
    const topics = await client.topics(status, signal);
    if (!topics) throw new EspctlError('NOT_CONFIRMED', 'The device reports a topic that cannot be used.');
    await awaitConnection({ ...probe, broker: async () => broker }, topics, current.mac, broker.url, signal);
    return confirmed(withBroker(current, wanted.route ?? broker.url, status, topics));
  };

  const sends = beforeOneRestart(planned.commands).map((command) => client.describe(command));
  return [{ subject: 'broker', changes: describeChanges(identity, wanted, planned), sends, perform }];
}

async function applyMove(
  identity: Identity,
  client: TasmotaClient,
  move: Move,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<void> {
  const before = await client.status(signal);
  if (movingShutters(before).length > 0) {
    const details = { hint: 'Wait until it has stopped.', maybeApplied: false };
    throw new EspctlError('UNSAFE', 'A shutter is moving, and this would restart the device.', details);
  }
  const send = async (): Promise<void> => {
    for (const command of beforeOneRestart(move.commands)) await client.post(command, signal);
  };
  await throughRestart(client, probe, send, signal);
  const after = expectBoard(identity, probe, await client.status(signal));
  const stored = brokerOf(after);
  const { settings = stored, topic = textIn(after.Status, 'Topic') } = move;
  if (hasSameBroker(stored, settings) && topic === textIn(after.Status, 'Topic')) return;
  throw new EspctlError('NOT_CONFIRMED', 'The device restarted, but does not report the new broker settings.', {
    hint: 'All of its texts share 699 bytes, and one that does not fit is ignored.',
  });
}

async function awaitConnection(
  probe: ProbeContext,
  topics: Topics,
  mac: string | null,
  url: string,
  signal: AbortSignal,
): Promise<void> {
  probe.progress('waiting for the device to connect to the broker');
  const connecting = probe.step(signal, probe.timeoutFor(CONNECTING_MS), (signal) =>
    poll(POLL_MS, signal, async () => (await answersOn(probe, topics, mac, ANSWER_MS, signal)) || undefined),
  );
  await explainTimeout(connecting, () => {
    const hint = 'Check that it can reach that address, and that the broker accepts its login.';
    return new EspctlError('NOT_CONFIRMED', `The device stored the settings, but does not answer on ${url}.`, { hint });
  });
}

function describeChanges(
  { routes: { mqtt } }: Identity,
  { route, broker }: WantedMqtt,
  move: Move,
): SetupStep['changes'] {
  const settings = [
    { key: 'broker', from: mqtt?.broker, to: route },
    { key: 'clientId', from: mqtt?.name, to: move.topic ?? mqtt?.name },
  ];
  return brokerChanges(settings, broker?.username);
}
