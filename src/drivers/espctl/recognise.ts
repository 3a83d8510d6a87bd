import { type Address, httpUrlOf } from '../../core/address.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { Probe, Recognition, Sighting } from '../driver.js';
import { identityFrom, titleOf, withBroker } from '../oxrs/identity.js';
import { atAddress as oxrsAtAddress } from '../oxrs/recognise.js';
import { findAnnouncement, survey as surveyOxrs } from '../oxrs/recognise-on-broker.js';
import { topicsFor } from '../oxrs/topics.js';
import { askOverMqtt } from './client.js';

export { enrol } from './enrol.js';

const KIND = 'espctl';
const MOST_FEATURE_BYTES = 4096;

/** Makes what OXRS recognised ours, by the adopt payload's `espctl` object. */
function claim({ identity, title }: Recognition, ours: JsonObject, probe: Probe): Recognition {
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

export async function atAddress(address: Address, probe: Probe): Promise<Recognition | undefined> {
  if (httpUrlOf(address) === undefined) return undefined;
  const { espctl: ours } = asObject(tryParseJson((await probe.get('/api/adopt')).body));
  if (!isObject(ours)) return undefined;
  const recognition = await oxrsAtAddress(address, probe);
  return recognition && claim(recognition, ours, probe);
}

export async function onBroker(name: string, probe: Probe): Promise<Recognition> {
  const { naming, payload } = await findAnnouncement(name, probe);
  const { espctl: ours } = payload.raw;
  if (!isObject(ours)) {
    throw new EspctlError('NOT_RECOGNISED', `${name} runs other OXRS firmware.`, { hint: 'Use --kind oxrs.' });
  }
  await askOverMqtt(probe, topicsFor(naming), {});
  const identity = withBroker(identityFrom(payload), probe.brokerUrl, naming);
  return claim({ identity, title: titleOf(payload, naming.clientId) }, ours, probe);
}

export function survey(broker: Broker, found: (sighting: Sighting) => void, signal: AbortSignal): Promise<void> {
  const report = (sighting: Sighting): void => {
    if (sighting.firmware?.name?.startsWith(`${KIND}.`)) found({ ...sighting, kind: KIND });
  };
  return surveyOxrs(broker, report, signal);
}
