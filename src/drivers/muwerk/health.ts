import { within } from '../../core/async.js';
import { asObject, asString, tryParseJson } from '../../core/json.js';
import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { type BoardId, SavedReply } from '../identity.js';
import { busOf } from './bus.js';
import { factsOf, lightTopic } from './facts.js';
import { readNetworkReport } from './network-report.js';

const DIAGNOSTICS = 'doctor/diagnostics';
/** The device has just answered, so this is enough unless its Doctor mupplet is gone. */
const DIAGNOSTICS_MS = 1000;

/** The network report is too long for a small MQTT buffer; a light's answer always fits. */
export function probeTopic(device: DeviceContext['device']): string {
  const { lights, takesLongMessages } = factsOf(device);
  const light = takesLongMessages ? undefined : lights[0];
  return light ? `${lightTopic(light)}/unitbrightness` : 'net/network';
}

const identifiedOf = (): SavedReply<HealthStatus> => new SavedReply();

function askFor(context: DeviceContext, subject: string, signal: AbortSignal): Promise<string> {
  return context
    .shared(busOf)
    .ask([[`${subject}/get`, '']], ({ topic, text }) => (topic === subject ? text : undefined), signal);
}

async function readHealth(context: DeviceContext, signal: AbortSignal): Promise<HealthStatus> {
  const answer = await askFor(context, probeTopic(context.device), signal);
  return { mac: readNetworkReport(answer).mac, broker: 'connected' };
}

/** Only the network report has the MAC. */
export async function identify(context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> {
  if (probeTopic(context.device) !== 'net/network') return {};
  return { mac: context.shared(identifiedOf).save(await readHealth(context, signal)).mac };
}

/** Only the Doctor mupplet reports it, in a long message, and only on an ESP8266. */
async function readResetReason(context: DeviceContext, signal: AbortSignal): Promise<string | undefined> {
  const { hasDoctor, takesLongMessages } = factsOf(context.device);
  if (!hasDoctor || !takesLongMessages) return undefined;
  const report = await within(Math.min(DIAGNOSTICS_MS, context.timeoutMs / 4), signal, (soon) =>
    askFor(context, DIAGNOSTICS, soon),
  );
  return asString(asObject(tryParseJson(report ?? '')).last_reset_reason);
}

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const health = context.shared(identifiedOf).take() ?? (await readHealth(context, signal));
      return { ...health, resetReason: await readResetReason(context, signal) };
    },
  };
}
