import { type Driver, hasHttp, topicPrefix } from '../driver.js';
import { DEFAULT_PREFIX, prefixOf } from './topics.js';

/** The stock MQTT bridge for a Zehnder ComfoAir Q: vekexasia/comfoair-esp32 and its forks. */
export const comfoair: Driver = {
  kind: 'comfoair',
  priority: 60,
  discovery: {
    mdns: {
      'comfoesp32.local': ({ ip }) => ({
        kind: 'comfoair',
        title: DEFAULT_PREFIX,
        brokerName: DEFAULT_PREFIX,
        address: ip,
      }),
    },
  },
  options: { topicPrefix },
  recordedOptions: (device) =>
    device.routes.http ? { topicPrefix: prefixOf(device) } : { clientId: device.routes.mqtt?.name },
  recogniser: () => import('./recognise.js'),
  identity: { unavailable: 'The bridge reports no MAC address or id.' },
  capabilities: {
    events: { load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    mqtt: { load: () => import('./mqtt.js') },
    ota: { when: hasHttp, load: () => import('./ota.js') },
    ventilation: { load: () => import('./ventilation.js') },
  },
};
