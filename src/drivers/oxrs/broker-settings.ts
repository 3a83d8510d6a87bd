import { badInput, EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { type Naming, parseAdoptTopic, topicsFor } from './topics.js';

/** The device copies these into fixed buffers, and silently truncates longer values. */
const LONGEST_STRING_BYTES = 31;
const LONGEST_TOPIC_BYTES = 63;

/** The document of `/api/mqtt`. The device never returns its password. */
export interface BrokerSettings extends Naming {
  broker?: string;
  port: number;
  username?: string;
  password?: string;
}

export interface BrokerStatus extends BrokerSettings {
  connected: boolean;
  /** The topic that it listens on now. It is reported only while connected. */
  commandTopic?: string;
  /** The stored document, with any keys that we do not know. */
  stored: JsonObject;
}

export function readBrokerStatus(json: Json, mac: string | null): BrokerStatus {
  if (!isObject(json)) throw new EspctlError('BAD_REPLY', "The device's broker settings are not a JSON object.");
  const { connected, topics, ...stored } = json;
  const text = (key: string): string | undefined => asString(stored[key]) || undefined;
  // An id that was left out of the last POST lives on until a restart, and then shows only in the topics.
  const running = parseAdoptTopic(asString(asObject(topics).adopt) ?? '');
  return {
    broker: text('broker'),
    port: asNumber(stored.port) || 1883,
    clientId: text('clientId') ?? running?.clientId ?? (mac ? macSuffix(mac) : ''),
    username: text('username'),
    topicPrefix: text('topicPrefix'),
    topicSuffix: text('topicSuffix'),
    connected: connected === true,
    commandTopic: asString(asObject(topics).command),
    stored,
  };
}

/** Refuses settings that the device would truncate or misuse. */
export function checkBrokerSettings(settings: BrokerSettings): void {
  const { broker, clientId, username, password, topicPrefix, topicSuffix } = settings;
  const topicParts = { 'client id': clientId, 'topic prefix': topicPrefix, 'topic suffix': topicSuffix };
  const strings = { "broker's host": broker, "broker's user name": username, "broker's password": password };
  for (const [what, text = ''] of Object.entries({ ...strings, ...topicParts })) {
    if (Buffer.byteLength(text) <= LONGEST_STRING_BYTES) continue;
    throw badInput(
      `The ${what} is longer than ${LONGEST_STRING_BYTES} bytes, and the device would cut it.`,
      'Use a shorter one.',
    );
  }
  for (const [what, text] of Object.entries(topicParts)) {
    if (text && !isTopic(text)) throw badInput(`The ${what} cannot be part of a topic.`, 'Leave out + and #.');
  }
  if (!/^[^/]+$/.test(clientId)) throw badInput('The client id is empty or holds a "/".', 'Give one with --client-id.');
  const { adopt } = topicsFor(settings);
  if (Buffer.byteLength(adopt) > LONGEST_TOPIC_BYTES) {
    throw badInput(
      `The topic ${adopt} is longer than ${LONGEST_TOPIC_BYTES} bytes, and the device would cut it.`,
      'Shorten the client id, prefix or suffix.',
    );
  }
}
