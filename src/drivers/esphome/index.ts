import type { Driver } from '../driver.js';

/** Stock ESPHome, through its native API, its web server or its broker. */
export const esphome: Driver = {
  kind: 'esphome',
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./connect.js') },
  capabilities: {
    entities: { load: () => import('./entities.js') },
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { when: ({ facts }) => facts.canRestart === true, load: () => import('./lifecycle.js') },
    light: { when: ({ facts }) => facts.hasLights === true, load: () => import('./light.js') },
    logs: { load: () => import('./logs.js') },
    mqtt: { when: ({ routes }) => routes.mqtt !== undefined, load: () => import('./mqtt/replays.js') },
    ota: { load: () => import('./ota.js') },
  },
};
