import { within } from '../../core/async.js';
import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';
import { halfUpdated } from './client.js';
import { answersOn } from './configure-broker.js';
import { clientOf, recordedTopics } from './device.js';
import { layoutFacts } from './layout.js';
import { brokerOf, firmwareOf, isInterim, macOf, type Status, signalOf, textIn, uptimeOf } from './status.js';

/** A device connects to its broker within this time after it starts. */
const CONNECTING_SECONDS = 30;
/** How long the broker may delay the status of a device that has answered at its address. */
const BROKER_MS = 1000;

/** Tasmota reports how often it has connected, but not whether it is connected now. */
function brokerLinkOf(status: Status): HealthStatus['broker'] {
  const { broker, connects } = brokerOf(status);
  if (broker === undefined) return 'none';
  return connects === 0 && (uptimeOf(status) ?? 0) > CONNECTING_SECONDS ? 'disconnected' : undefined;
}

export function healthOf(status: Status): HealthStatus {
  const basics = { firmware: firmwareOf(status), mac: macOf(status) };
  if (isInterim(status)) return { ...basics, faults: [halfUpdated().message] };
  return {
    ...basics,
    rssi: signalOf(status),
    uptimeSeconds: uptimeOf(status),
    resetReason: textIn(status.StatusPRM, 'RestartReason'),
    broker: brokerLinkOf(status),
  };
}

/** Asks through the broker. Silence alone may be due to an access list, so "disconnected" needs its last will too. */
async function askBroker(context: DeviceContext, signal: AbortSignal): Promise<HealthStatus['broker']> {
  const ms = Math.min(BROKER_MS, context.timeoutMs / 4);
  try {
    const topics = recordedTopics(context);
    const [will] = (await within(ms, signal, (brief) => retainedUnder(context, [`${topics.tele}LWT`], brief))) ?? [];
    if (await answersOn(context, topics, context.device.mac, ms, signal)) return 'connected';
    return will?.payload.toString() === 'Offline' ? 'disconnected' : undefined;
  } catch {
    signal.throwIfAborted();
    return undefined;
  }
}

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const status = await context.shared(clientOf).inspect(signal);
      // A new module or template can add or remove relays and lights.
      if (!isInterim(status)) context.remember({ facts: layoutFacts(status) });
      const health = healthOf(status);
      const { http, mqtt } = context.device.routes;
      if (!http) return { ...health, broker: 'connected' };
      if (!mqtt || health.broker || isInterim(status)) return health;
      return { ...health, broker: await askBroker(context, signal) };
    },
  };
}
