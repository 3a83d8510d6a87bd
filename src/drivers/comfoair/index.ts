import type { Driver } from '../driver.js';

/** The stock MQTT bridge for a Zehnder ComfoAir Q: vekexasia/comfoair-esp32 and its forks. */
export const comfoair: Driver = {
  kind: 'comfoair',
  recogniser: () => import('./recognise.js'),
  identity: { unavailable: 'The bridge reports no MAC address or id.' },
  capabilities: {
    events: { load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    mqtt: { load: () => import('./mqtt.js') },
    ota: { when: ({ routes }) => routes.http !== undefined, load: () => import('./ota.js') },
    ventilation: { load: () => import('./ventilation.js') },
  },
};
