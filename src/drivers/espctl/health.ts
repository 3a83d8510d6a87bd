import type { Health, HealthStatus } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { open as openOxrsHealth } from '../oxrs/health.js';
import { espctlOf } from './client.js';

export function open(context: DeviceContext): Health {
  return {
    async check(signal: AbortSignal): Promise<HealthStatus> {
      const { secondHand, ...vitals } = await openOxrsHealth(context).check(signal);
      // What the broker has stored proves nothing, but unlike stock OXRS this firmware answers there.
      if (secondHand) await context.shared(espctlOf).state(signal);
      return vitals;
    },
  };
}
