import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { type BoardId, SavedReply } from '../identity.js';
import { busOf } from './bus.js';
import { factsOf, lightTopic } from './facts.js';
import { readNetworkReport } from './network-report.js';

/** The network report is too long for a small MQTT buffer; a light's answer always fits. */
export function probeTopic(device: DeviceContext['device']): string {
  const { lights, takesLongMessages } = factsOf(device);
  const light = takesLongMessages ? undefined : lights[0];
  return light ? `${lightTopic(light)}/unitbrightness` : 'net/network';
}

const identifiedOf = (): SavedReply<HealthStatus> => new SavedReply();

async function readHealth(context: DeviceContext, signal: AbortSignal): Promise<HealthStatus> {
  const subject = probeTopic(context.device);
  const answer = await context
    .shared(busOf)
    .ask([[`${subject}/get`, '']], ({ topic, text }) => (topic === subject ? text : undefined), signal);
  return { mac: readNetworkReport(answer).mac, broker: 'connected' };
}

/** Only the network report has the MAC. */
export async function identify(context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> {
  if (probeTopic(context.device) !== 'net/network') return {};
  return { mac: context.shared(identifiedOf).save(await readHealth(context, signal)).mac };
}

export function open(context: DeviceContext): Health {
  return { check: async (signal) => context.shared(identifiedOf).take() ?? readHealth(context, signal) };
}
