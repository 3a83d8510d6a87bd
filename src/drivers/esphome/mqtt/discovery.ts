import { asObject, asString, type JsonObject, tryParseJson } from '../../../core/json.js';
import { parseMac } from '../../../core/mac.js';
import type { Message } from '../../../protocols/mqtt/broker.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import type { DiscoveredDevice } from '../../driver.js';
import { firmwareOf } from '../facts.js';

export const ASK_ALL_TOPIC = 'esphome/discover';
export const pingTopic = (node: string): string => `esphome/ping/${node}`;
export const answerTopic = (node: string): string => `esphome/discover/${node}`;
/** Home Assistant's discovery documents, under any prefix of one level. */
export const configFilter = (node: string): string => `+/+/${node}/+/config`;

/** Reads a node's answer to a ping. */
export function discoveredDeviceOf({ topic, payload }: Message): DiscoveredDevice | undefined {
  const json = asObject(tryParseJson(payload));
  const node = topic.slice(answerTopic('').length);
  if (asString(json.name) === undefined) return undefined;
  return {
    kind: 'esphome',
    title: node,
    brokerName: node,
    address: asString(json.ip),
    mac: parseMac(json.mac),
    firmware: firmwareOf(asString(json.project_name), asString(json.project_version), asString(json.version)),
  };
}

/** One entity on the broker. `config` has Home Assistant's short keys, such as `stat_t`. */
export interface Announcement {
  domain: string;
  config: JsonObject;
}

const SHORT_WORDS = new Map(
  Object.entries({
    action: 'act',
    availability: 'avty',
    category: 'cat',
    class: 'cla',
    command: 'cmd',
    current: 'curr',
    device: 'dev',
    direction: 'dir',
    effect: 'fx',
    entity: 'ent',
    features: 'feat',
    high: 'hi',
    humidity: 'hum',
    icon: 'ic',
    low: 'lo',
    measurement: 'meas',
    mireds: 'mirs',
    optimistic: 'opt',
    options: 'ops',
    oscillation: 'osc',
    payload: 'pl',
    percentage: 'pct',
    position: 'pos',
    preset: 'pr',
    range: 'rng',
    speed: 'spd',
    state: 'stat',
    supported: 'sup',
    temperature: 'temp',
    topic: 't',
  }),
);

/** `use_abbreviations: false` spells the keys out, and a few are never shortened. This normalises them. */
function shortKey(key: string): string {
  const words = key.replace(/^target_/, '').split('_');
  return words.map((word) => SHORT_WORDS.get(word) ?? word).join('_');
}

export function announcementOf({ topic, payload }: Message): Announcement | undefined {
  const [domain = '', , , ending] = topic.split('/').slice(-4);
  const entries = Object.entries(asObject(tryParseJson(payload)));
  if (ending !== 'config' || entries.length === 0) return undefined;
  return { domain, config: Object.fromEntries(entries.map(([key, value]) => [shortKey(key), value])) };
}

/** For a node with `discovery: false`: what a default state topic implies. */
export function impliedAnnouncement(topic: string): Announcement {
  const [domain = '', name = ''] = topic.split('/').slice(-3);
  return { domain, config: { name, stat_t: topic, cmd_t: topic.replace(/state$/, 'command'), isImplied: true } };
}

/** The valid topics that a discovery document names under some of its keys. */
export function topicsIn(config: JsonObject, isWanted: (key: string) => boolean): [key: string, topic: string][] {
  return Object.entries(config).flatMap(([key, topic]) =>
    isWanted(key) && typeof topic === 'string' && isTopic(topic) ? [[key, topic]] : [],
  );
}
