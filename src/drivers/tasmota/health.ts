import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { halfUpdated } from './client.js';
import { clientOf } from './device.js';
import { layoutFacts } from './layout.js';
import { brokerOf, firmwareOf, isInterim, macOf, type Status, signalOf, textIn, uptimeOf } from './status.js';

/** A device connects to its broker within this time after it starts. */
const CONNECTING_SECONDS = 30;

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

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const status = await context.shared(clientOf).inspect(signal);
      // A new module or template can add or remove relays and lights.
      if (!isInterim(status)) context.remember({ facts: layoutFacts(status) });
      return { ...healthOf(status), ...(!context.device.routes.http && { broker: 'connected' }) };
    },
  };
}
