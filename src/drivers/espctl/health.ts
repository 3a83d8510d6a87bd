import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { open as openOxrsHealth } from '../oxrs/health.js';
import { espctlOf } from './client.js';

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      const { secondHand, ...health } = await openOxrsHealth(context).check(signal);
      // A retained message proves nothing, but unlike stock OXRS this firmware answers there.
      if (secondHand) await context.shared(espctlOf).state(signal);
      return health;
    },
  };
}
