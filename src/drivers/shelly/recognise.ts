import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { asObject, asString, tryParseJson } from '../../core/json.js';
import type { ProbeContext, Recognition } from '../driver.js';
import { brokerRouteOf, readBroker } from './broker.js';
import { apiFor } from './client.js';
import { componentsOf, factsOf, sleepsMsOf } from './components.js';
import { firmwareOf, readInfo } from './info.js';
import { httpsOnSameHost, ShellyWeb } from './web.js';

export { configureBroker } from './configure-broker.js';

export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  if (url === undefined) return undefined;
  let reply = await probe.get('/shelly', signal);
  if (httpsOnSameHost(reply)) reply = await new ShellyWeb(url, {}, 2).request({ path: '/shelly', signal });
  const info = readInfo(tryParseJson(reply.body));
  if (!info) return undefined;

  const api = apiFor(new ShellyWeb(url, probe.secrets, info.gen), info.gen);
  const snapshot = { config: await api.config(signal), status: await api.status(signal) };
  const broker = readBroker(snapshot.config, info.id);
  const sleepsMs = sleepsMsOf(snapshot);
  if (sleepsMs !== undefined && asObject(snapshot.config.mqtt).rpc_ntf === false) {
    probe.warn('The device publishes no notifications, so espctl cannot hear its alarms. Set mqtt.rpc_ntf=true.');
  }
  const names = componentsOf(snapshot).flatMap(({ key, name }) => (name ? [[key, { name }]] : []));
  const facts = {
    gen: info.gen,
    ...factsOf(snapshot.status),
    topicPrefix: broker.topicPrefix,
    sleepsMs,
    // A sleeper cannot be asked for the names that go with what it publishes.
    names: sleepsMs === undefined ? undefined : Object.fromEntries(names),
  };
  const routes = { http: { url }, mqtt: await brokerRouteOf(broker, probe, address.host) };
  const place = { address: hostPort(address.host, address.port), routes };
  return {
    identity: { kind: 'shelly', mac: info.mac, firmware: firmwareOf(info), facts, ...place },
    title: asString(asObject(asObject(snapshot.config.sys).device).name) || info.id || info.product,
  };
}
