import { badInput } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { isTopic } from '../../protocols/mqtt/topic.js';

export interface BrokerSettings {
  /** Undefined while MQTT is switched off. */
  broker?: string;
  port: number;
  username?: string;
  /** It can only be written. */
  password?: string;
  /** The topic under which the device listens and reports. espctl knows it on the broker by this name. */
  topic: string;
}

/** The most bytes that WLED keeps of each. It cuts off the rest without a word. */
const LONGEST = { broker: 32, topic: 32, username: 40, password: 64 };

export const mqttIn = (settings: JsonObject): JsonObject => asObject(asObject(settings.if).mqtt);

export function brokerSettingsIn(settings: JsonObject): BrokerSettings {
  const { en, broker, port, user, topics } = mqttIn(settings);
  return {
    broker: (en === true && asString(broker)) || undefined,
    port: asNumber(port) ?? 1883,
    username: asString(user) || undefined,
    topic: asString(asObject(topics).device) ?? '',
  };
}

export function checkBrokerSettings(wanted: BrokerSettings): void {
  for (const [name, bytes] of Object.entries(LONGEST)) {
    if (Buffer.byteLength(wanted[name as keyof typeof LONGEST] ?? '') <= bytes) continue;
    throw badInput(`The MQTT ${name} is too long for WLED.`, `It keeps at most ${bytes} bytes.`);
  }
  if (!isTopic(wanted.topic)) throw badInput(`"${wanted.topic}" cannot be a topic.`, 'Give one without + and #.');
}

export function withBrokerSettings(settings: JsonObject, wanted: BrokerSettings): JsonObject {
  const { broker, port, username = '', password, topic } = wanted;
  const mqtt = mqttIn(settings);
  const changes = { en: true, broker, port, user: username, ...(password !== undefined && { psk: password }) };
  const topics = { ...asObject(mqtt.topics), device: topic };
  return { ...settings, if: { ...asObject(settings.if), mqtt: { ...mqtt, ...changes, topics } } };
}
