import type { MqttClient } from 'mqtt';
import { asObject, type JsonObject } from '../../core/json.js';
import { connectAsDevice } from '../device-client.js';

/** Connects as WLED does, with the settings under `if.mqtt`. It only reports that it is online. */
export async function connectToBroker(settings: JsonObject): Promise<MqttClient | undefined> {
  const { en, broker, port, user, psk, cid, topics } = settings;
  if (!en || !broker) return undefined;
  const topic = `${asObject(topics).device}/status`;
  const client = await connectAsDevice(`mqtt://${broker}:${port}`, {
    clientId: String(cid),
    ...(user && psk ? { username: String(user), password: String(psk) } : {}),
    will: { topic, payload: Buffer.from('offline'), retain: true },
  });
  return client.on('error', () => {}).on('connect', () => client.publish(topic, 'online', { retain: true }));
}
