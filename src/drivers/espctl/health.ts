import type { Health, Vitals } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { open as openOxrsHealth } from '../oxrs/health.js';
import { espctlOf } from './client.js';

export function open(link: Link): Health {
  return {
    async check(): Promise<Vitals> {
      const { secondHand, ...vitals } = await openOxrsHealth(link).check();
      // What the broker has stored proves nothing, but unlike stock OXRS this firmware answers there.
      if (secondHand) await link.shared(espctlOf).state();
      return vitals;
    },
  };
}
