import { type Address, hostPort, httpUrlOf, parseAddress } from '../../core/address.js';
import { abortable, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { DiscoveredDevice, ProbeContext, Recognition } from '../driver.js';
import { identityFrom, titleOf, withBroker } from '../oxrs/identity.js';
import { atAddress as oxrsAtAddress } from '../oxrs/recognise.js';
import { findAnnouncement, survey as surveyOxrs } from '../oxrs/recognise-on-broker.js';
import { topicsFor } from '../oxrs/topics.js';
import { askOverMqtt } from './client.js';
import { probeAt } from './rest-probe.js';

export { configureBroker } from './enrol.js';

const KIND = 'espctl';
const NATIVE_API_PORT = 6053;
/** How long stock ESPHome, which may ignore port 80, is kept waiting. */
const DETOUR_MS = 1500;
const MOST_FEATURE_BYTES = 4096;

/** Makes what OXRS recognised ours, by the adopt payload's `espctl` object. */
function claim({ identity, title }: Recognition, ours: JsonObject, probe: ProbeContext): Recognition {
  const features = asObject(ours.features);
  if (JSON.stringify(features).length > MOST_FEATURE_BYTES) {
    throw new EspctlError('BAD_REPLY', `Its features take more than ${MOST_FEATURE_BYTES} bytes to describe.`);
  }
  if (ours.safeMode) probe.warn('It is in safe mode, with no features. Update or reset it, and adopt it again.');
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
  const isNativeApi = address.port === undefined ? address.scheme === 'esphome' : address.port === NATIVE_API_PORT;
  if (!isNativeApi) return atRestApi(address, probe, signal);
  // mDNS and Home Assistant show a board by this port, where it would pass for stock ESPHome.
  const url = `http://${hostPort(address.host, undefined)}`;
  const detour = atRestApi(parseAddress(url), probeAt(url, probe, signal), signal);
  const found = await within(DETOUR_MS, signal, (signal) => abortable(detour, signal)).catch(() => undefined);
  return found?.identity.routes.api?.port === NATIVE_API_PORT ? found : undefined;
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

export function survey(
  broker: Broker,
  found: (sighting: DiscoveredDevice) => void,
  signal: AbortSignal,
): Promise<void> {
  const report = (sighting: DiscoveredDevice): void => {
    if (sighting.firmware?.name?.startsWith(`${KIND}.`)) found({ ...sighting, kind: KIND });
  };
  return surveyOxrs(broker, report, signal);
}
