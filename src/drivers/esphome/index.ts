import { hostPort } from '../../core/address.js';
import { asString } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { MdnsAnswer } from '../../protocols/mdns/records.js';
import { type DiscoveredDevice, type Driver, hasBroker, topicPrefix } from '../driver.js';
import { firmwareOf, SETTING_DOMAINS } from './facts.js';

export const API_PORT = 6053;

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
    config: { isSecondChoice: true, load: () => import('./config.js') },
    entities: { load: () => import('./entities.js') },
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { when: ({ facts }) => facts.canRestart === true, load: () => import('./lifecycle.js') },
    light: { when: ({ facts }) => facts.hasLights === true, load: () => import('./light.js') },
    logs: { load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt/replays.js') },
    // A record from an earlier release lacks the fact until the node's entities are next read.
    outputs: {
      when: ({ facts }) => facts.hasRelays !== false,
      isSecondChoice: true,
      load: () => import('./outputs.js'),
    },
    ota: { load: () => import('./ota.js') },
  },
};
