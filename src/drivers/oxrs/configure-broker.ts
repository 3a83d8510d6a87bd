import { isDeepStrictEqual } from 'node:util';
import { hostOf } from '../../core/address.js';
import { within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, sent } from '../../core/outcome.js';
import { NO_DEADLINE, type StepWork } from '../../core/step.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { inboxOf } from '../context.js';
import { brokerChanges, failUnchanged, hostForDevice, namesBroker } from '../device-broker.js';
import type { ProbeContext, SetupStep, WantedMqtt, WantedSetup } from '../driver.js';
import { type BrokerSettings, type BrokerStatus, checkBrokerSettings, readBrokerStatus } from './broker-settings.js';
import { CONNECTING_MS, confirmBrokerSettings } from './broker-write.js';
import { factsOf } from './facts.js';
import { withBroker } from './identity.js';
import { watchOldTopics } from './old-topics.js';
import { saysOnline } from './payload.js';
import { type Naming, namingOf, topicsFor } from './topics.js';

/** How long the broker may take to pass on the announcement of a device that reports it is connected. */
const ANNOUNCEMENT_MS = 2000;

/** Plans a new broker or new topic names. A device that has a broker keeps it, unless `move` is set. */
export async function configureBroker(
  identity: Identity,
  { mqtt: wanted }: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
  check = checkBrokerSettings,
): Promise<SetupStep[]> {
  const url = identity.routes.http?.url;
  if (url === undefined || !wanted) return [];
  const host = hostOf(new URL(url));
  const path = `${factsOf(identity).apiPrefix}/mqtt`;
  const http = new HttpClient(url, probe.secrets);
  const statusIn = (reply: HttpReply): BrokerStatus => readBrokerStatus(expectJson(reply), identity.mac);
  const readStatus = async (signal: AbortSignal): Promise<BrokerStatus> =>
    statusIn(await http.request({ path, signal }));
  const onBroker = { ...probe, broker: wanted.connect };

  const planFrom = async (before: BrokerStatus, signal: AbortSignal): Promise<SetupStep | undefined> => {
    const settings = await wantedSettings(before, wanted, host, probe, signal);
    if (!settings) return undefined;
    check(settings);
    // A POST replaces the stored document, so whatever is to stay must be sent again.
    const json = { ...before.stored, ...settings };
    return {
      subject: 'broker',
      changes: describeChanges(identity, wanted),
      sends: [`POST ${url}${path} ${JSON.stringify(json)}`],
      async perform(current, signal) {
        const broker = await wanted.connect(signal).catch(failUnchanged);
        const connectingMs = probe.timeoutFor(CONNECTING_MS);
        // Another run may have changed the settings while this one waited for the device's lock.
        const now = await probe.step(signal, connectingMs, readStatus);
        if (!isDeepStrictEqual(now.stored, before.stored)) {
          const step = await planFrom(now, signal);
          if (step) return step.perform(current, signal);
          const isAsWanted = now.connected && (await namesBroker(now, broker.config, host));
          if (isAsWanted) return confirmed(withBroker(current, wanted.route, now));
          throw new EspctlError('NOT_CONFIRMED', "Another client has just changed the device's broker settings.", {
            hint: 'Run this again.',
            maybeApplied: false,
          });
        }
        const isSameBroker = now.broker === settings.broker && now.port === settings.port;
        const isRenamed = topicsFor(now).lwt !== topicsFor(settings).lwt;
        const clearOldTopics =
          isSameBroker && isRenamed ? await watchOldTopics(onBroker, now, identity.mac, signal) : undefined;
        // With the same topics, the device's status cannot distinguish the new connection from the old one.
        const hasArrived = now.connected && !isRenamed ? await watchArrival(onBroker, settings, signal) : undefined;
        probe.progress('waiting for the device to connect to the broker');
        await probe.step(signal, connectingMs, async (signal) => {
          expectSuccess(await http.request({ method: 'POST', path, json, signal }));
          await confirmBrokerSettings(settings, readStatus, signal);
        });
        await clearOldTopics?.();
        const moved = withBroker(current, wanted.route, settings);
        if (!hasArrived || (await probe.step(signal, NO_DEADLINE, hasArrived))) return confirmed(moved);
        return sent(moved, `The device stored the settings, but espctl did not see it connect to ${broker.url}.`);
      },
    };
  };
  const step = await planFrom(statusIn(await probe.get(path, signal)), signal);
  return step ? [step] : [];
}

/** Lists what differs. If the broker and the topics are as wanted, it can only be the login. */
function describeChanges(identity: Identity, { route, broker, options }: WantedMqtt): SetupStep['changes'] {
  const now = namingOf(identity);
  const names = (['clientId', 'topicPrefix', 'topicSuffix'] as const).map((key) => {
    const from = now && (now[key] ?? '');
    return { key, from, to: options[key] ?? from };
  });
  return brokerChanges([{ key: 'broker', from: identity.routes.mqtt?.broker, to: route }, ...names], broker?.username);
}

/** Starts listening for the device on the broker. The returned function says whether it has connected since. */
async function watchArrival(probe: ProbeContext, naming: Naming, signal: AbortSignal): Promise<StepWork<boolean>> {
  const inbox = await inboxOf(probe, [topicsFor(naming).lwt], signal).catch(() => undefined);
  const isArrival = ({ payload, retain }: Message): true | undefined => (!retain && saysOnline(payload)) || undefined;
  return async (signal) =>
    inbox !== undefined && (await within(ANNOUNCEMENT_MS, signal, (brief) => inbox.next(brief, isArrival))) === true;
}

async function wantedSettings(
  now: BrokerStatus,
  { broker: ours, move, options, connect }: WantedMqtt,
  host: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<BrokerSettings | undefined> {
  const { clientId = now.clientId, topicPrefix = now.topicPrefix, topicSuffix = now.topicSuffix } = options;
  const naming = { clientId, topicPrefix: topicPrefix || undefined, topicSuffix: topicSuffix || undefined };
  const isRenamed = topicsFor(naming).status !== topicsFor(now).status;
  if (!ours) {
    // With no broker set, this throws the error that says how to set one.
    if (move || isRenamed) await connect(signal);
    return undefined;
  }
  const isOnOurs = await namesBroker(now, ours, host);
  if (now.broker !== undefined && !isOnOurs && !move) {
    const kept = `The device keeps its own broker, ${now.broker}:${now.port}.`;
    if (isRenamed)
      throw badInput(`${kept} So its topics were not changed.`, 'Name that one with --broker, or add --move.');
    probe.warn(`${kept} Add --move to move it to ${formatBrokerUrl(ours)}.`);
    return undefined;
  }
  const login = loginFor(ours);
  const wantsNewLogin = move && (!now.connected || (login.username ?? now.username) !== now.username);
  if (isOnOurs && !isRenamed && !wantsNewLogin) {
    if (!now.connected) probe.warn('The device is not connected to its broker. Add --move to send the settings again.');
    return undefined;
  }
  if (isOnOurs && now.username !== undefined && (move ? !login.username : login.username !== now.username)) {
    throw new EspctlError('AUTH_REQUIRED', `That would erase the broker password of its user "${now.username}".`, {
      hint: 'The device never reports its password, so give it again: --broker mqtt://USER:PASSWORD@HOST.',
    });
  }
  if (now.username !== undefined && !login.username) {
    probe.warn(
      `The device's login "${now.username}" for ${now.broker} is not kept, since ${formatBrokerUrl(ours)} has none.`,
    );
  }
  return { broker: await hostForDevice(ours, host), port: ours.port, ...login, ...naming };
}

function loginFor({ scheme, username, password }: BrokerConfig): Pick<BrokerSettings, 'username' | 'password'> {
  if (scheme !== 'mqtt') {
    throw badInput(
      `The device supports only plain MQTT, not ${scheme}.`,
      "Give the broker's plain port with --broker mqtt://HOST, or adopt with --no-broker.",
    );
  }
  return username ? { username, password } : { username: undefined, password: undefined };
}
