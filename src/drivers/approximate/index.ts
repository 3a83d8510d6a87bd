import type { Driver } from '../driver.js';

/** Sensors that run the CloseByMQTT sketch of the Approximate library. All those on one topic count as one. */
export const approximate: Driver = {
  kind: 'approximate',
  priority: 40,
  recogniser: () => import('./recognise.js'),
  identity: { unavailable: 'The sensors share one topic and report no id.' },
  capabilities: {
    events: { load: () => import('../movement-events.js') },
    health: { load: () => import('./health.js') },
    proximity: { load: () => import('./proximity.js') },
  },
};
