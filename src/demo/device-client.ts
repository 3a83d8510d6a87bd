import { Socket } from 'node:net';
import type { IClientOptions, MqttClient } from 'mqtt';

/** Connects as a small device does: MQTT 3.1.1, a clean session, and again whenever the link drops. */
export async function connectAsDevice(url: string, options: IClientOptions): Promise<MqttClient> {
  const { default: mqtt } = await import('mqtt');
  const client = mqtt.connect(url, {
    keepalive: 15,
    reconnectPeriod: 250,
    reconnectOnConnackError: true,
    resubscribe: false,
    queueQoSZero: false,
    writeCache: false,
    ...options,
  });
  return client.on('connect', () => client.stream instanceof Socket && client.stream.setNoDelay(true));
}
