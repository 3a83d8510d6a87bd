import type { Driver } from '../driver.js';

/** Sensors that run the CloseByMQTT sketch of the Approximate library. All those on one topic count as one. */
export const approximate: Driver = {
  kind: 'approximate',
  recogniser: () => import('./recognise.js'),
  identity: { unavailable: 'The sensors share one topic, and do not name themselves.' },
  capabilities: {
    events: { load: () => import('../movement-events.js') },
    health: { load: () => import('./health.js') },
    proximity: { load: () => import('./proximity.js') },
  },
};
