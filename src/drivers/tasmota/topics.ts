import { asArray, asString, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { parseReply } from './reply.js';
import { parseVersion } from './status.js';

/** Each ends in a slash, and is followed by one word, such as `POWER`. */
export type Topics = { cmnd: string; stat: string; tele: string };

export interface Naming {
  topic: string;
  fullTopic?: string;
  /** `Prefix1` to `Prefix3`. */
  prefixes?: (string | undefined)[];
  hostname?: string;
  mac?: string;
}

export const DISCOVERY_FILTER = 'tasmota/discovery/+/config';
const DEEPEST_TOPIC = 8;
/** MQTT has no wildcard for "ends with". */
export const LWT_FILTERS = Array.from({ length: DEEPEST_TOPIC }, (_, depth) => `${'+/'.repeat(depth + 1)}LWT`);

/** Returns undefined when they cannot be published to. */
export function topicsOf({
  topic,
  fullTopic = '%prefix%/%topic%/',
  prefixes = [],
  ...board
}: Naming): Topics | undefined {
  const expand = (prefix: string, pattern = fullTopic): string => {
    const values: Record<string, string | undefined> = {
      prefix,
      topic,
      hostname: board.hostname,
      id: board.mac?.replaceAll(':', ''),
    };
    const text = pattern.replace(/%(prefix|topic|hostname|id)%/g, (_, name: string) => values[name] ?? '');
    return `${text}/`.replace(/\/+/g, '/');
  };
  const [cmnd = 'cmnd', stat = 'stat', tele = 'tele'] = prefixes;
  const topics = {
    cmnd: expand(cmnd, fullTopic.includes('%prefix%') ? fullTopic : `${fullTopic}/%prefix%`),
    stat: expand(stat),
    tele: expand(tele),
  };
  return topic !== '' && Object.values(topics).every(isTopic) ? topics : undefined;
}

/** The topics of a device that has this last will and the usual prefixes. */
export function topicsAround(lwt: string): Topics {
  const tele = lwt.slice(0, -'LWT'.length);
  const prefix = /(?<=^|\/)tele(?=\/)/;
  if (!prefix.test(tele)) return { cmnd: `${tele}cmnd/`, stat: tele, tele };
  return { cmnd: tele.replace(prefix, 'cmnd'), stat: tele.replace(prefix, 'stat'), tele };
}

/** What a device has retained about itself. It outlives the device, so it proves nothing about the present. */
export interface Announcement {
  /** Where it is retained. */
  source: string;
  mac: string;
  topic: string;
  topics: Topics;
  title: string;
  ip?: string;
  version?: string;
  /** The payload of its `LWT` while it is connected. */
  online: string;
}

export function announcementIn({
  topic: source,
  payload,
}: Pick<Message, 'topic' | 'payload'>): Announcement | undefined {
  const config: JsonObject = parseReply(payload) ?? {};
  const [mac, topic] = [parseMac(config.mac), asString(config.t)];
  if (!mac || !topic) return undefined;
  const prefixes = asArray(config.tp).map(asString);
  const topics = topicsOf({ topic, fullTopic: asString(config.ft), prefixes, hostname: asString(config.hn), mac });
  const name = asString(config.dn);
  return (
    topics && {
      source,
      mac,
      topic,
      topics,
      title: name && name !== 'Tasmota' ? name : topic,
      ip: asString(config.ip),
      version: parseVersion(asString(config.sw)).version,
      online: asString(config.onln) ?? 'Online',
    }
  );
}
