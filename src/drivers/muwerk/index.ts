import type { Driver } from '../driver.js';
import { factsOf } from './facts.js';

/** Boards that run the muwerk scheduler, whose internal bus is mirrored on a broker. */
export const muwerk: Driver = {
  kind: 'muwerk',
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./health.js') },
  capabilities: {
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    mqtt: { load: () => import('./mqtt.js') },
    network: { load: () => import('./network.js') },
    lifecycle: { when: (device) => factsOf(device).hasDoctor === true, load: () => import('./lifecycle.js') },
    light: { when: (device) => factsOf(device).lights.length > 0, load: () => import('./light.js') },
    ota: { when: ({ address }) => address !== null, defersIdentityCheck: true, load: () => import('./ota.js') },
  },
};
