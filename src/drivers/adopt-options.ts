import type { Identity } from '../core/device.js';
import { asString } from '../core/json.js';
import { prefixOf } from './comfoair/topics.js';
import type { AdoptOptions } from './driver.js';
import { factsOf as muwerkFacts } from './muwerk/facts.js';
import { namingOf } from './oxrs/topics.js';

type Recall = (device: Identity) => AdoptOptions;

const byBrokerName: Recall = ({ routes }) => ({ clientId: routes.mqtt?.name });

const byTopics: Recall = (device) => {
  const { clientId, topicPrefix = '', topicSuffix = '' } = namingOf(device) ?? {};
  return clientId === undefined ? {} : { clientId, topicPrefix, topicSuffix };
};

/** For the families that take more to find than an address or a name on the broker. */
const RECALLS: Record<string, Recall> = {
  espctl: byTopics,
  oxrs: byTopics,
  comfoair: (device) => (device.routes.http ? { topicPrefix: prefixOf(device) } : byBrokerName(device)),
  esphome: (device) => ({ ...byBrokerName(device), topicPrefix: asString(device.facts.topicPrefix) || undefined }),
  sonoff: ({ facts }) => ({ clientId: asString(facts.deviceId) || undefined }),
  muwerk(device) {
    const { domainToken, outDomainToken, lights } = muwerkFacts(device);
    return { ...byBrokerName(device), domainToken, outDomainToken, lights: lights.map(({ name }) => name) };
  },
};

/** The options with which adoption would find this device again, and leave it as it is. */
export function adoptOptionsOf(device: Identity): AdoptOptions {
  return (RECALLS[device.kind] ?? byBrokerName)(device);
}
