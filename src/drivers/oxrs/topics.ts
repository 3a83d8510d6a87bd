import type { Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { factsOf } from './facts.js';

/** What a device's topics are made of. */
export interface Naming {
  clientId: string;
  topicPrefix?: string;
  topicSuffix?: string;
}

export type Topics = Record<'config' | 'command' | 'status' | 'telemetry' | 'lwt' | 'adopt' | 'log', string>;

export function topicsFor({ clientId, topicPrefix, topicSuffix }: Naming): Topics {
  const topic = (kind: string): string => [topicPrefix, kind, clientId, topicSuffix].filter(Boolean).join('/');
  const status = topic('stat');
  return {
    config: topic('conf'),
    command: topic('cmnd'),
    status,
    telemetry: topic('tele'),
    lwt: `${status}/lwt`,
    adopt: `${status}/adopt`,
    log: `${status}/log`,
  };
}

export function namingOf(device: Identity): Naming | undefined {
  const { topicPrefix, topicSuffix } = factsOf(device);
  return device.routes.mqtt && { clientId: device.routes.mqtt.name, topicPrefix, topicSuffix };
}

export function topicsOf(device: Identity): Topics {
  const naming = namingOf(device);
  if (naming) return topicsFor(naming);
  throw new EspctlError('NO_BROKER', 'This needs MQTT, and the device has no broker.', {
    hint: `Set one: espctl adopt ${device.address} --broker URL`,
  });
}

/** The look-ahead rejects other topics at once, without backtracking at every `stat/`. */
const ADOPT_TOPIC = /^(?=.*\/adopt$)(?:(.+?)\/)??stat\/([^/]+)(?:\/(.+))?\/adopt$/;

/** Parses an adopt topic. */
export function parseAdoptTopic(topic: string): Naming | undefined {
  const [, topicPrefix, clientId, topicSuffix] = ADOPT_TOPIC.exec(topic) ?? [];
  return clientId === undefined ? undefined : { clientId, topicPrefix, topicSuffix };
}

/** Filters for adopt topics. A prefix or suffix that is not given is matched up to three levels deep. */
export function adoptFilters({ clientId, topicPrefix, topicSuffix }: Naming): string[] {
  const unknown = ['', '+', '+/+', '+/+/+'];
  return (topicPrefix === undefined ? unknown : [topicPrefix]).flatMap((prefix) =>
    (topicSuffix === undefined ? unknown : [topicSuffix]).map(
      (suffix) => topicsFor({ clientId, topicPrefix: prefix, topicSuffix: suffix }).adopt,
    ),
  );
}
