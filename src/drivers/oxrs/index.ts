import type { Smoke } from '../capabilities/smoke.js';
import { type Driver, hasBroker, hasHttp, type Provider, topicPrefix } from '../driver.js';
import { factsOf } from './facts.js';
import { namingOf } from './topics.js';

declare module '../driver.js' {
  interface AdoptOptions {
    topicSuffix?: string;
  }
}

const smoke: Provider<Smoke> = {
  when: (device) => factsOf(device).settings.includes('inputs'),
  defersIdentityCheck: true,
  load: () => import('./smoke.js'),
};

/** The Open eXtensible Rack System: many firmwares with one REST API and one MQTT layout. */
export const oxrs: Driver = {
  kind: 'oxrs',
  priority: 20,
  options: { topicPrefix, topicSuffix: { description: 'the suffix of its topics', helpValue: 'TOPIC' } },
  recordedOptions(device) {
    const { clientId, topicPrefix = '', topicSuffix = '' } = namingOf(device) ?? {};
    return clientId === undefined ? {} : { clientId, topicPrefix, topicSuffix };
  },
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./identify.js') },
  hasKeyedCommands: true,
  capabilities: {
    commands: { load: () => import('./commands.js') },
    config: { load: () => import('./config.js') },
    events: { when: hasBroker, defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    inputs: smoke,
    lifecycle: { load: () => import('./lifecycle.js') },
    light: {
      when: (device) => factsOf(device).settings.some((key) => key === 'channels' || key === 'strips'),
      load: () => import('./light.js'),
    },
    logs: { when: hasBroker, defersIdentityCheck: true, load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt.js') },
    ota: { when: hasHttp, load: () => import('./ota.js') },
    outputs: { when: (device) => factsOf(device).settings.includes('outputs'), load: () => import('./outputs.js') },
    smoke,
  },
};
