import type { Driver } from '../driver.js';

/** A Sonoff switch in DIY mode. */
export const sonoff: Driver = {
  kind: 'sonoff',
  recogniser: () => import('./recogniser.js'),
  capabilities: {
    events: { load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    outputs: { load: () => import('./outputs.js') },
    plug: { load: () => import('./plug.js') },
  },
};
