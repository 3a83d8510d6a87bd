import type { Health } from '../capabilities/health.js';
import type { DeviceContext } from '../context.js';
import { bridgeOf } from './bridge.js';

export function open(context: DeviceContext): Health {
  return {
    async check(signal) {
      await context.shared(bridgeOf).signOfLife(signal);
      return { broker: 'connected' };
    },
  };
}
