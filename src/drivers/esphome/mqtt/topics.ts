import { badInput, hasCode } from '../../../core/errors.js';
import { asString } from '../../../core/json.js';
import { listed } from '../../../core/text.js';
import type { Broker, Message } from '../../../protocols/mqtt/broker.js';
import { Inbox } from '../../../protocols/mqtt/inbox.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import { type Announcement, announcementOf, configFilter, impliedAnnouncement } from './discovery.js';

// A node does not publish its topic settings, so they are worked out from the broker's retained messages.

/** The levels that may come before the usual start of a topic, when a prefix has two to four levels. */
const EXTRA_LEVELS = ['+/', '+/+/', '+/+/+/'];
const MAC_SUFFIX = /-[\da-f]{6}$/;
const STATE_SUFFIX = /\/[^/]+\/[^/]+\/state$/;

export interface NodeTopics {
  announcements: Announcement[];
  /** What the default state topics start with. */
  prefix: string;
  /** `isShared`: other nodes built from the same YAML publish there too. */
  status: { topic: string; offline: string; isShared: boolean };
}

async function readRetained(broker: Broker, filters: string[], signal: AbortSignal): Promise<Message[]> {
  const inbox = await Inbox.open(broker, filters, signal);
  return inbox.stored(signal).finally(() => inbox.close());
}

/** Returns nothing if the broker refuses the filters. */
export function searchRetained(broker: Broker, filters: string[], signal: AbortSignal): Promise<Message[]> {
  return readRetained(broker, filters, signal).catch((error: unknown) =>
    hasCode(error, 'DENIED') ? [] : Promise.reject(error),
  );
}

/** The `name:` in the YAML. `name_add_mac_suffix` changes the state topics, but not the status and log topics. */
export const yamlNameOf = (node: string): string => node.replace(MAC_SUFFIX, '');

const statesUnder = (prefix: string): string => `${prefix}/+/+/state`;
const prefixOf = (stateTopic: string): string => stateTopic.replace(STATE_SUFFIX, '');

async function findDiscovery(node: string, broker: Broker, signal: AbortSignal): Promise<Announcement[]> {
  const parse = (messages: Message[]): Announcement[] => messages.flatMap((message) => announcementOf(message) ?? []);
  const usual = parse(await readRetained(broker, [configFilter(node)], signal));
  if (usual.length > 0) return usual;
  const filters = EXTRA_LEVELS.map((levels) => levels + configFilter(node));
  return parse(await searchRetained(broker, filters, signal));
}

/** Without discovery, a prefix is found only if it was given or ends in the node's name. */
async function findStates(
  node: string,
  given: string | undefined,
  broker: Broker,
  signal: AbortSignal,
): Promise<Message[]> {
  for (const prefix of given ? [given, node] : [node]) {
    const states = await readRetained(broker, [statesUnder(prefix)], signal);
    if (states.length > 0) return states;
  }
  const filters = EXTRA_LEVELS.map((levels) => statesUnder(levels + node));
  const states = await searchRetained(broker, filters, signal);
  const prefixes = [...new Set(states.map(({ topic }) => prefixOf(topic)))];
  if (prefixes.length <= 1) return states;
  throw badInput(
    `The broker has states for ${node} under several prefixes: ${listed(prefixes)}.`,
    `Adopt it with the topic_prefix from its YAML: espctl adopt ${node} --kind esphome --topic-prefix PREFIX`,
  );
}

function announcedPrefix(announcements: Announcement[]): string | undefined {
  for (const { domain, config } of announcements) {
    for (const topic of [config.stat_t, config.cmd_t].map(asString)) {
      const [, prefix, middle] = /^(.+)\/([^/]+)\/[^/]+\/(?:state|command)$/.exec(topic ?? '') ?? [];
      if (prefix && middle === domain && isTopic(prefix)) return prefix;
    }
  }
  return undefined;
}

/** An entity can have its own availability topic, so the node's is the one that most entities name. */
function announcedStatus(announcements: Announcement[]): { topic: string; offline: string } | undefined {
  const configs = announcements.map(({ config }) => config).filter(({ avty_t }) => isTopic(asString(avty_t) ?? ''));
  const uses = new Map<unknown, number>();
  for (const { avty_t } of configs) uses.set(avty_t, (uses.get(avty_t) ?? 0) + 1);
  const [config] = configs.sort((one, other) => (uses.get(other.avty_t) ?? 0) - (uses.get(one.avty_t) ?? 0));
  return config && { topic: String(config.avty_t), offline: asString(config.pl_not_avail) ?? 'offline' };
}

/** A name that looks like it has a MAC suffix may also be written that way in the YAML. */
async function defaultStatusTopic(prefix: string, node: string, broker: Broker, signal: AbortSignal): Promise<string> {
  const own = `${prefix}/status`;
  if (prefix !== node || !MAC_SUFFIX.test(node)) return own;
  return (await readRetained(broker, [own], signal)).length > 0 ? own : `${yamlNameOf(node)}/status`;
}

export async function findTopics(
  node: string,
  givenPrefix: string | undefined,
  broker: Broker,
  signal: AbortSignal,
): Promise<NodeTopics> {
  let announcements = await findDiscovery(node, broker, signal);
  if (announcements.length === 0) {
    const states = await findStates(node, givenPrefix, broker, signal);
    announcements = [...new Set(states.map(({ topic }) => topic))].map(impliedAnnouncement);
  }
  const prefix = announcedPrefix(announcements) ?? givenPrefix ?? node;
  const status = announcedStatus(announcements) ?? {
    topic: await defaultStatusTopic(prefix, node, broker, signal),
    offline: 'offline',
  };
  const isShared = MAC_SUFFIX.test(node) && !status.topic.includes(node);
  return { announcements, prefix, status: { ...status, isShared } };
}

/** Where the log may be, the most likely topic first. */
export function logTopicsOf(node: string, { prefix, status }: NodeTopics): [string, ...string[]] {
  const besideStatus = status.topic.replace(/[^/]*$/, 'debug');
  if (prefix !== node) return [`${prefix}/debug`, besideStatus];
  return status.isShared
    ? [`${yamlNameOf(node)}/debug`, `${node}/debug`, besideStatus]
    : [`${node}/debug`, `${yamlNameOf(node)}/debug`, besideStatus];
}
