import { hostPort } from '../../core/address.js';
import { asString } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { MdnsAnswer } from '../../protocols/mdns/records.js';
import { type DiscoveredDevice, type Driver, hasBroker, topicPrefix } from '../driver.js';
import { firmwareOf } from './facts.js';

export const API_PORT = 6053;
/** The domains whose entities can be settings: each holds one value, and setting it moves or unlocks nothing. */
export const SETTING_DOMAINS = ['date', 'datetime', 'number', 'select', 'switch', 'text', 'time'];

function readMdns({ instance, ip, port, txt }: MdnsAnswer, defaultPort: number): DiscoveredDevice {
  return {
    kind: 'esphome',
    title: instance,
    address: hostPort(ip, port === defaultPort ? undefined : port),
    mac: parseMac(txt.get('mac')),
    firmware: firmwareOf(txt.get('project_name'), txt.get('project_version'), txt.get('version')),
  };
}

/** Stock ESPHome, through its native API, its web server or its broker. */
export const esphome: Driver = {
  kind: 'esphome',
  priority: 30,
  discovery: {
    schemes: { esphome: API_PORT },
    mdns: {
      '_esphomelib._tcp.local': (answer) => readMdns(answer, API_PORT),
      // Every printer has this type. A node with no native API adds its MAC and its calendar version.
      '_http._tcp.local': (answer) =>
        answer.txt.has('mac') && /^20\d\d\.\d/.test(answer.txt.get('version') ?? '') ? readMdns(answer, 80) : undefined,
    },
  },
  options: { topicPrefix },
  recordedOptions: ({ routes, facts }) => ({
    clientId: routes.mqtt?.name,
    topicPrefix: asString(facts.topicPrefix) || undefined,
  }),
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./connect.js') },
  settingGroups: SETTING_DOMAINS,
  capabilities: {
    config: { load: () => import('./config.js') },
    entities: { load: () => import('./entities.js') },
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { when: ({ facts }) => facts.canRestart === true, load: () => import('./lifecycle.js') },
    light: { when: ({ facts }) => facts.hasLights === true, load: () => import('./light.js') },
    logs: { load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt/replays.js') },
    ota: { load: () => import('./ota.js') },
  },
};
