import { isDeepStrictEqual } from 'node:util';
import { hostOf } from '../../core/address.js';
import { within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson, expectSuccess, type HttpReply } from '../../protocols/http/reply.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { inboxOf } from '../context.js';
import type { ProbeContext } from '../driver.js';
import {
  type BrokerSettings,
  type BrokerStatus,
  checkBrokerSettings,
  hostForDevice,
  namesBroker,
  readBrokerStatus,
} from './broker-settings.js';
import { CONNECTING_MS, confirmBrokerSettings } from './broker-write.js';
import { factsOf } from './facts.js';
import { withBroker } from './identity.js';
import { watchOldTopics } from './old-topics.js';
import { saysOnline } from './payload.js';
import { type Naming, topicsFor } from './topics.js';

/** How long the broker may take to pass on the announcement of a device that reports it is connected. */
const ANNOUNCEMENT_MS = 2000;

/** Gives a device our broker, or new topic names. A device that has a broker keeps it, unless `--move`. */
export async function configureBroker(
  identity: Identity,
  probe: ProbeContext,
  signal: AbortSignal,
  check = checkBrokerSettings,
): Promise<Action<Identity> | undefined> {
  const url = identity.routes.http?.url;
  if (url === undefined || probe.options.noBroker) return undefined;
  const path = `${factsOf(identity).apiPrefix}/mqtt`;
  const http = new HttpClient(url, probe.secrets);
  const statusIn = (reply: HttpReply): BrokerStatus => readBrokerStatus(expectJson(reply), identity.mac);
  const readStatus = async (): Promise<BrokerStatus> => statusIn(await http.request({ path, signal }));

  const planFrom = async (before: BrokerStatus): Promise<Action<Identity> | undefined> => {
    const settings = await wantedSettings(before, hostOf(new URL(url)), probe, signal);
    if (!settings) return undefined;
    check(settings);
    // A POST replaces the stored document, so whatever is to stay must be sent again.
    const json = { ...before.stored, ...settings };
    return {
      sends: [`POST ${url}${path} ${JSON.stringify(json)}`],
      async perform(signal) {
        const broker = await probe.broker(signal).catch((error: unknown) => {
          const { code, message, hint } = toEspctlError(error);
          throw new EspctlError(code, `${message} So the device was not given it.`, { hint, maybeApplied: false });
        });
        probe.need(signal, CONNECTING_MS);
        // Another run may have changed the settings while this one waited for the device's lock.
        const now = await readStatus();
        if (!isDeepStrictEqual(now.stored, before.stored)) {
          return (await planFrom(now))?.perform(signal) ?? asFound(identity, now, hostOf(new URL(url)), broker);
        }
        const isSameBroker = now.broker === settings.broker && now.port === settings.port;
        const isRenamed = topicsFor(now).lwt !== topicsFor(settings).lwt;
        const clearOldTopics =
          isSameBroker && isRenamed ? await watchOldTopics(probe, now, identity.mac, signal) : undefined;
        // With the same topics, the device's report cannot tell the new connection from the old one.
        const hasArrived = now.connected && !isRenamed ? await watchArrival(probe, settings, signal) : undefined;
        probe.progress('waiting for it to connect to the broker');
        expectSuccess(await http.request({ method: 'POST', path, json, signal }));
        await confirmBrokerSettings(probe, settings, readStatus, signal);
        probe.allow(signal, probe.timeoutMs + ANNOUNCEMENT_MS);
        await clearOldTopics?.();
        const moved = withBroker(identity, broker.url, settings);
        if (!hasArrived || (await hasArrived())) return confirmed(moved);
        return sent(moved, `The device stored the settings, but espctl did not see it connect to ${broker.url}.`);
      },
    };
  };
  return planFrom(statusIn(await probe.get(path, signal)));
}

/** The result when another run has changed the settings, and left nothing for this one to send. */
async function asFound(identity: Identity, now: BrokerStatus, host: string, ours: Broker): Promise<Report<Identity>> {
  if (now.connected && (await namesBroker(now, ours.config, host)))
    return confirmed(withBroker(identity, ours.url, now));
  throw new EspctlError('NOT_CONFIRMED', "Another client has just changed the device's broker settings.", {
    hint: 'Run this again.',
    maybeApplied: false,
  });
}

/** Starts listening for the device on our broker. The function that it returns says whether it has connected since. */
async function watchArrival(probe: ProbeContext, naming: Naming, signal: AbortSignal): Promise<() => Promise<boolean>> {
  const inbox = await inboxOf(probe, [topicsFor(naming).lwt], signal).catch(() => undefined);
  const isArrival = ({ payload, retain }: Message): true | undefined => (!retain && saysOnline(payload)) || undefined;
  return async () =>
    inbox !== undefined && (await within(ANNOUNCEMENT_MS, signal, (brief) => inbox.next(brief, isArrival))) === true;
}

async function wantedSettings(
  now: BrokerStatus,
  host: string,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<BrokerSettings | undefined> {
  const { move, clientId = now.clientId, topicPrefix = now.topicPrefix, topicSuffix = now.topicSuffix } = probe.options;
  const naming = { clientId, topicPrefix: topicPrefix || undefined, topicSuffix: topicSuffix || undefined };
  const isRenamed = topicsFor(naming).status !== topicsFor(now).status;
  const ours = probe.brokerConfig;
  if (!ours) {
    // Asking for the broker that is not set gives the error that says how to set one.
    if (move || isRenamed) await probe.broker(signal);
    return undefined;
  }
  const isOnOurs = await namesBroker(now, ours, host);
  if (now.broker !== undefined && !isOnOurs && !move) {
    const kept = `It keeps its own broker, ${now.broker}:${now.port}.`;
    if (isRenamed)
      throw badInput(`${kept} So its topics were not changed.`, 'Name that one with --broker, or add --move.');
    probe.warn(`${kept} Add --move to give it ${formatBrokerUrl(ours)}.`);
    return undefined;
  }
  const login = loginFor(ours);
  const wantsNewLogin = move && (!now.connected || (login.username ?? now.username) !== now.username);
  if (isOnOurs && !isRenamed && !wantsNewLogin) {
    if (!now.connected) probe.warn('It is not connected to its broker. Add --move to send the settings again.');
    return undefined;
  }
  if (isOnOurs && now.username !== undefined && (move ? !login.username : login.username !== now.username)) {
    throw new EspctlError('AUTH_REQUIRED', `That would erase the broker password of its user "${now.username}".`, {
      hint: 'The device never tells its password, so give it again: --broker mqtt://USER:PASSWORD@HOST.',
    });
  }
  if (now.username !== undefined && !login.username) {
    probe.warn(`Its login "${now.username}" for ${now.broker} is not kept, since ${formatBrokerUrl(ours)} has none.`);
  }
  return { broker: await hostForDevice(ours, host), port: ours.port, ...login, ...naming };
}

function loginFor({ scheme, username, password }: BrokerConfig): Pick<BrokerSettings, 'username' | 'password'> {
  if (scheme !== 'mqtt') {
    throw badInput(
      `The device speaks plain MQTT only, not ${scheme}.`,
      "Give the broker's plain port with --broker mqtt://HOST, or adopt with --no-broker.",
    );
  }
  // The device logs in only when it has both.
  return username && password ? { username, password } : { username: undefined, password: undefined };
}
