import type { Identity } from '../../core/device.js';
import { asString } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { MdnsAnswer } from '../../protocols/mdns/records.js';
import { type DiscoveredDevice, type Driver, hasBroker, topicPrefix, webAddressOf } from '../driver.js';

function readMdns(answer: MdnsAnswer): DiscoveredDevice {
  const mac = parseMac(/^shelly.*-([\da-f]{12})$/i.exec(answer.instance)?.[1]);
  return { kind: 'shelly', title: answer.instance, address: webAddressOf(answer), mac };
}

const sleepsOnBroker = (device: Identity): boolean => Boolean(device.facts.sleepsMs) && hasBroker(device);

/** Shelly's own firmware: REST on Gen1, and JSON-RPC from Gen2 on. */
export const shelly: Driver = {
  kind: 'shelly',
  priority: 43,
  discovery: {
    mdns: {
      // A device with a given name announces itself twice. Only the answer under its id has the MAC.
      '_shelly._tcp.local': (answer) => (/^shelly/i.test(answer.instance) ? readMdns(answer) : undefined),
      // Other firmware on Shelly hardware often keeps the name, but has neither record.
      '_http._tcp.local': (answer) =>
        /^shelly/i.test(answer.instance) && (answer.txt.has('fw_id') || answer.txt.has('gen'))
          ? readMdns(answer)
          : undefined,
    },
  },
  options: { topicPrefix },
  recordedOptions: ({ routes, facts }) =>
    routes.mqtt
      ? { clientId: routes.mqtt.name, topicPrefix: facts.gen === 1 ? undefined : asString(facts.topicPrefix) }
      : {},
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./client.js') },
  hasVendorUpdates: true,
  capabilities: {
    backup: { load: () => import('./backup.js') },
    commands: { load: () => import('./commands.js') },
    config: { load: () => import('./config.js') },
    entities: { load: () => import('./entities.js') },
    events: { defersIdentityCheck: true, worksAsleep: sleepsOnBroker, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    lifecycle: { load: () => import('./lifecycle.js') },
    light: { when: ({ facts }) => facts.hasLights === true, load: () => import('./light.js') },
    logs: { load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt.js') },
    ota: { load: () => import('./ota.js') },
    outputs: { when: ({ facts }) => facts.hasOutputs === true, load: () => import('./outputs.js') },
  },
};
