import type { Health } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { bridgeOf } from './bridge.js';

export function open(link: Link): Health {
  return {
    async check() {
      await link.shared(bridgeOf).signOfLife();
      return { broker: 'connected' };
    },
  };
}
