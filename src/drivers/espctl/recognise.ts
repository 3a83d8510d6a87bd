import { type Address, hostPort, httpUrlOf, parseAddress } from '../../core/address.js';
import { abortable, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { DiscoveredDevice, OnFound, ProbeContext, Recognition } from '../driver.js';
import { API_PORT } from '../esphome/index.js';
import { identityFrom, titleOf, withBroker } from '../oxrs/identity.js';
import { atAddress as oxrsAtAddress } from '../oxrs/recognise.js';
import { discover as discoverOxrs, findAnnouncement } from '../oxrs/recognise-on-broker.js';
import { topicsFor } from '../oxrs/topics.js';
import { askOverMqtt } from './client.js';
import { probeAt } from './rest-probe.js';

export { configureBroker } from './configure-broker.js';

const KIND = 'espctl';
/** How long to wait for port 80, which stock ESPHome may ignore. */
const REST_API_MS = 1500;
const MAX_FEATURE_BYTES = 4096;

/** Turns an OXRS recognition into an espctl one, using the `espctl` object of the adopt payload. */
function claim({ identity, title }: Recognition, ours: JsonObject, probe: ProbeContext): Recognition {
  const features = asObject(ours.features);
  if (JSON.stringify(features).length > MAX_FEATURE_BYTES) {
    throw new EspctlError('BAD_REPLY', `The device's feature list is over ${MAX_FEATURE_BYTES} bytes.`);
  }
  if (ours.safeMode) probe.warn('The device is in safe mode. Update or reset it, then adopt it again.');
  const hasOwnClientId = identity.mac !== null && !title.endsWith(` ${macSuffix(identity.mac)}`);
  return {
    identity: { ...identity, kind: KIND, facts: { ...identity.facts, features, locked: ours.locked === true } },
    title: hasOwnClientId || typeof ours.hostname !== 'string' ? title : ours.hostname,
  };
}

export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const isNativeApi = address.port === undefined ? address.scheme === 'esphome' : address.port === API_PORT;
  if (!isNativeApi) return atRestApi(address, probe, signal);
  // mDNS and Home Assistant show a board by this port, where it would look like stock ESPHome.
  const url = `http://${hostPort(address.host, undefined)}`;
  const attempt = atRestApi(parseAddress(url), probeAt(url, probe, signal), signal);
  const found = await within(REST_API_MS, signal, (signal) => abortable(attempt, signal)).catch(() => undefined);
  return found?.identity.routes.api?.port === API_PORT ? found : undefined;
}

async function atRestApi(address: Address, probe: ProbeContext, signal: AbortSignal): Promise<Recognition | undefined> {
  if (httpUrlOf(address) === undefined) return undefined;
  const { espctl: ours } = asObject(tryParseJson((await probe.get('/api/adopt', signal)).body));
  if (!isObject(ours)) return undefined;
  const recognition = await oxrsAtAddress(address, probe, signal);
  if (!recognition) return undefined;
  const port = Number(ours.apiPort);
  const isApiOpen = !ours.locked && Number.isInteger(port) && port > 0 && port < 65_536;
  recognition.identity.routes.api = isApiOpen ? { host: address.host, port } : undefined;
  return claim(recognition, ours, probe);
}

export async function onBroker(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const { naming, payload } = await findAnnouncement(name, probe, signal);
  const { espctl: ours } = payload.raw;
  if (!isObject(ours)) {
    throw new EspctlError('NOT_RECOGNISED', `${name} runs other OXRS firmware.`, { hint: 'Use --kind oxrs.' });
  }
  await askOverMqtt(probe, topicsFor(naming), {}, signal);
  const identity = withBroker(identityFrom(payload), probe.brokerUrl, naming);
  return claim({ identity, title: titleOf(payload, naming.clientId) }, ours, probe);
}

export function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const report = (device: DiscoveredDevice): void => {
    if (device.firmware?.name?.startsWith(`${KIND}.`)) found({ ...device, kind: KIND });
  };
  return discoverOxrs(broker, report, signal);
}
