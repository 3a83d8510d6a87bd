import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { hasCode } from '../../core/errors.js';
import { asObject, asString, type JsonObject, tryParseJson } from '../../core/json.js';
import { macSuffix, parseMac } from '../../core/mac.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { brokerNamedBy, namesBroker } from '../device-broker.js';
import type { ProbeContext, Recognition } from '../driver.js';
import { brokerSettingsIn, mqttIn } from './broker-settings.js';
import { isBusy, WledClient } from './client.js';
import { readSettings } from './settings.js';
import { firmwareIn, isInfo } from './snapshot.js';

export { configureBroker } from './configure-broker.js';

const DEFAULT_NAME = 'WLED';

export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  if (url === undefined) return undefined;
  const client = new WledClient(url, probe.secrets);
  const reply = await probe.get('/json/info', signal);
  const info = isBusy(reply) ? await client.get('/json/info', signal) : tryParseJson(reply.body);
  const mac = parseMac(asObject(info).mac);
  if (!isInfo(info) || mac === undefined) return undefined;

  // The light works without its settings, as when their file is damaged.
  const settings = await readSettings(client, signal).catch((error: unknown): JsonObject => {
    if (hasCode(error, 'BAD_REPLY', 'REFUSED')) return {};
    throw error;
  });
  const named = brokerSettingsIn(settings);
  const ours = probe.brokerConfig;
  const broker = ours && (await namesBroker(named, ours, address.host)) ? ours : brokerNamedBy(named);
  const mqtt = broker && isTopic(named.topic) ? { broker: formatBrokerUrl(broker), name: named.topic } : undefined;
  const { cid, topics } = mqttIn(settings);
  const name = asString(info.name)?.trim() || DEFAULT_NAME;
  return {
    title: name === DEFAULT_NAME ? `wled-${macSuffix(mac)}` : name,
    identity: {
      kind: 'wled',
      address: hostPort(address.host, address.port),
      mac,
      firmware: firmwareIn(info),
      routes: { http: { url }, mqtt },
      facts: { hasSmokeSensors: false, clientId: asString(cid), groupTopic: asString(asObject(topics).group) },
    },
  };
}
