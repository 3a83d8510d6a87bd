import { hostOf } from '../../core/address.js';
import { explainTimeout, poll } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { type Action, confirmed } from '../../core/outcome.js';
import { HttpClient } from '../../protocols/http/client.js';
import { expectJson, expectSuccess } from '../../protocols/http/reply.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Probe } from '../driver.js';
import {
  type BrokerSettings,
  type BrokerStatus,
  checkBrokerSettings,
  hostForDevice,
  namesBroker,
  readBrokerStatus,
} from './broker-settings.js';
import { factsOf } from './facts.js';
import { withBroker } from './identity.js';
import { STALL_HINT } from './stall.js';
import { type Naming, topicsFor } from './topics.js';

/** The device tries at once, and again after 5 s. */
const CONNECTING_MS = 12_000;
const POLL_MS = 150;

/** Gives a device our broker, or new topic names. A device that has a broker keeps it, unless `--move`. */
export async function enrol(
  identity: Identity,
  probe: Probe,
  check = checkBrokerSettings,
): Promise<Action<Identity> | undefined> {
  const url = identity.routes.http?.url;
  if (url === undefined || probe.options.noBroker) return undefined;
  const path = `${factsOf(identity).apiPrefix}/mqtt`;
  const before = readBrokerStatus(expectJson(await probe.get(path)), identity.mac);
  const settings = await wantedSettings(before, hostOf(new URL(url)), probe);
  if (!settings) return undefined;
  check(settings);
  // A POST replaces the stored document, so whatever is to stay must be sent again.
  const json = { ...before.stored, ...settings };
  return {
    sends: [`POST ${url}${path} ${JSON.stringify(json)}`],
    async perform() {
      const broker = await probe.broker().catch((error: unknown) => {
        const { code, message, hint } = toEspctlError(error);
        throw new EspctlError(code, `${message} So the device was not given it.`, { hint, maybeApplied: false });
      });
      const http = new HttpClient(url, probe.secrets);
      probe.need(CONNECTING_MS);
      probe.progress('waiting for it to connect to the broker');
      expectSuccess(await http.request({ method: 'POST', path, json, signal: probe.signal }));
      await untilConnected(http, path, settings, probe);
      if (before.broker === settings.broker && before.port === settings.port) {
        await clearOldTopics(broker, before, settings, probe);
      }
      return confirmed(withBroker(identity, broker.url, settings));
    },
  };
}

async function wantedSettings(now: BrokerStatus, host: string, probe: Probe): Promise<BrokerSettings | undefined> {
  const { move, clientId = now.clientId, topicPrefix = now.topicPrefix, topicSuffix = now.topicSuffix } = probe.options;
  const naming = { clientId, topicPrefix: topicPrefix || undefined, topicSuffix: topicSuffix || undefined };
  const isRenamed = topicsFor(naming).status !== topicsFor(now).status;
  const ours = probe.brokerConfig;
  if (!ours) {
    // Asking for the broker that is not set gives the error that says how to set one.
    if (move || isRenamed) await probe.broker();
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

async function untilConnected(http: HttpClient, path: string, settings: BrokerSettings, probe: Probe): Promise<void> {
  let lastAnswerAt = Date.now();
  const isConnected = async (): Promise<true | undefined> => {
    const status = readBrokerStatus(expectJson(await http.request({ path, signal: probe.signal })), null);
    lastAnswerAt = Date.now();
    return status.connected || undefined;
  };
  await explainTimeout(poll(POLL_MS, probe.signal, isConnected), () => {
    const broker = `the broker at ${settings.broker}:${settings.port}`;
    const reach = `Check that the broker listens on ${settings.broker} (mosquitto takes only loopback unless it has a "listener" line), that no firewall is between, and the login.`;
    return Date.now() - lastAnswerAt > 4 * POLL_MS
      ? new EspctlError('BROKER_UNREACHABLE', `It took the settings, then stalled trying ${broker}.`, {
          hint: `${reach} ${STALL_HINT}`,
        })
      : new EspctlError('BROKER_UNREACHABLE', `It took the settings, but has not connected to ${broker}.`, {
          hint: reach,
        });
  });
}

/** A device that changes its names leaves cleanly, so its old last will would say "online" for ever. */
async function clearOldTopics(broker: Broker, before: Naming, after: Naming, probe: Probe): Promise<void> {
  const { lwt, adopt, log } = topicsFor(before);
  if (lwt === topicsFor(after).lwt) return;
  try {
    for (const topic of [lwt, adopt, log]) await broker.publish(topic, '', probe.signal, { retain: true });
  } catch (error) {
    probe.warn(`The broker still holds its old topics. ${toEspctlError(error).message}`);
  }
}
