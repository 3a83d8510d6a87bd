import type { Driver } from '../driver.js';
import { factsOf } from './facts.js';

declare module '../driver.js' {
  interface AdoptOptions {
    domainToken?: string;
    outDomainToken?: string;
    lights?: string[];
  }
}

/** Boards that run the muwerk scheduler, whose internal bus is mirrored on a broker. */
export const muwerk: Driver = {
  kind: 'muwerk',
  // Last, because it asks every device on the broker for its address.
  priority: 100,
  options: {
    domainToken: { description: 'the topic that all devices listen on; mu by default', helpValue: 'TOKEN' },
    outDomainToken: { description: 'the prefix of the topics that it publishes; omu by default', helpValue: 'TOKEN' },
    lights: {
      description: 'a light that is not detected',
      helpValue: 'NAME',
      flag: 'light',
      multiple: true,
      perDevice: true,
    },
  },
  recordedOptions(device) {
    const { domainToken, outDomainToken, lights } = factsOf(device);
    return { clientId: device.routes.mqtt?.name, domainToken, outDomainToken, lights: lights.map(({ name }) => name) };
  },
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./health.js') },
  serialBus: () => import('./serial-bridge.js'),
  dataFiles: () => import('./settings-files.js'),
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
