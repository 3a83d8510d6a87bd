import { type Driver, hasBroker, hasHttp, webAddressOf } from '../driver.js';
import { factsOf } from './facts.js';

/** Tasmota, whose text commands are the same over HTTP and MQTT. */
export const tasmota: Driver = {
  kind: 'tasmota',
  priority: 42,
  discovery: {
    mdns: {
      // Only custom builds have mDNS.
      '_http._tcp.local': (answer) =>
        answer.txt.get('devicetype') === 'tasmota'
          ? { kind: 'tasmota', title: answer.instance, address: webAddressOf(answer) }
          : undefined,
    },
  },
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./device.js') },
  capabilities: {
    backup: { when: hasHttp, load: () => import('./backup.js') },
    commands: { load: () => import('./commands.js') },
    config: { load: () => import('./config.js') },
    entities: { load: () => import('./entities.js') },
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { load: () => import('./lifecycle.js') },
    light: { when: (device) => factsOf(device).hasLight, load: () => import('./light.js') },
    logs: { load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt.js') },
    ota: { load: () => import('./ota.js') },
    outputs: { when: (device) => factsOf(device).hasRelay, load: () => import('./outputs.js') },
  },
};
