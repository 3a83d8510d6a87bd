import { EspctlError } from '../../core/errors.js';
import type { DeviceContext } from '../context.js';
import type { BoardId } from '../identity.js';
import { TasmotaClient } from './client.js';
import { factsOf } from './facts.js';
import { HttpTransport } from './http-transport.js';
import { MqttTransport } from './mqtt-transport.js';
import type { Topics } from './topics.js';

// The connections to an adopted device. Use each as `context.shared(…)`.

export function recordedTopics({ device }: DeviceContext): Topics {
  const { topics } = factsOf(device);
  if (topics && device.routes.mqtt) return topics;
  throw new EspctlError('UNSUPPORTED', `${device.name} has neither an address nor a broker.`, {
    hint: 'Adopt it again: espctl adopt ADDRESS.',
  });
}

export function webOf({ device, secrets }: DeviceContext): HttpTransport {
  if (device.routes.http) return new HttpTransport(device.routes.http.url, secrets);
  throw new EspctlError('UNSUPPORTED', `This needs HTTP, and ${device.name} has no web address.`, {
    hint: 'Adopt it by its address: espctl adopt ADDRESS.',
  });
}

/** HTTP is preferred, because it reaches exactly one board and pairs each reply with its command. */
export function clientOf(context: DeviceContext): TasmotaClient {
  const { device } = context;
  const transport = device.routes.http ? context.shared(webOf) : new MqttTransport(context, recordedTopics(context));
  return new TasmotaClient(transport, factsOf(device).words);
}

export async function identify(context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> {
  return { mac: await context.shared(clientOf).identify(signal) };
}
