import type { Routes } from '../../core/device.js';
import { asObject, asString, type JsonObject } from '../../core/json.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { brokerNamedBy, type NamedBroker, namesBroker } from '../device-broker.js';
import type { ProbeContext } from '../driver.js';

/** A device's MQTT settings. `broker` is undefined while MQTT is off. */
export interface BrokerSettings extends NamedBroker {
  username: string | undefined;
  clientId: string;
  topicPrefix: string;
  usesTls: boolean;
}

/** Older firmware leaves the client id and the prefix unset, and uses the device's id. */
export function readBroker(config: JsonObject, deviceId = ''): BrokerSettings {
  const mqtt = asObject(config.mqtt);
  const [, host, port] = /^\[?(.+?)\]?(?::(\d{1,5}))?$/.exec(asString(mqtt.server)?.slice(0, 300) ?? '') ?? [];
  const usesTls = Boolean(mqtt.ssl_ca);
  return {
    broker: mqtt.enable === true ? host : undefined,
    port: Number(port ?? (usesTls ? 8883 : 1883)),
    username: asString(mqtt.user) || undefined,
    clientId: asString(mqtt.client_id) || deviceId,
    topicPrefix: asString(mqtt.topic_prefix) || deviceId,
    usesTls,
  };
}

/** The device's broker, by espctl's own URL for it where that is the same broker. */
export async function brokerRouteOf(
  settings: BrokerSettings,
  probe: ProbeContext,
  host: string,
): Promise<Routes['mqtt']> {
  const theirs = brokerNamedBy(settings);
  if (!theirs) return undefined;
  const ours = probe.brokerConfig;
  const named = { ...theirs, scheme: settings.usesTls ? ('mqtts' as const) : theirs.scheme };
  const isOurs = ours && (await namesBroker(settings, ours, host));
  return { broker: formatBrokerUrl(isOurs ? ours : named), name: settings.clientId };
}
