import { parseMac } from '../../core/mac.js';
import { type Driver, hasBroker, webAddressOf } from '../driver.js';

/** An LED controller that runs WLED 0.13 or later. Everything goes through its JSON API. */
export const wled: Driver = {
  kind: 'wled',
  priority: 46,
  discovery: {
    mdns: {
      '_wled._tcp.local': (answer) => ({
        kind: 'wled',
        title: answer.instance,
        address: webAddressOf(answer),
        mac: parseMac(answer.txt.get('mac')),
      }),
    },
  },
  hasKeyedCommands: true,
  settingGroups: ['id', 'nw', 'eth', 'ap', 'wifi', 'hw', 'light', 'def', 'if', 'ol', 'timers', 'ota', 'dmx', 'um'],
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./device.js') },
  capabilities: {
    backup: { load: () => import('./backup.js') },
    commands: { load: () => import('./commands.js') },
    config: { load: () => import('./config.js') },
    entities: { load: () => import('./entities.js') },
    events: { load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { load: () => import('./lifecycle.js') },
    light: { load: () => import('./light.js') },
    mqtt: { when: hasBroker, defersIdentityCheck: true, load: () => import('./mqtt.js') },
    ota: { load: () => import('./ota.js') },
  },
};
