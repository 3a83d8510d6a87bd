import type { Driver } from '../driver.js';
import { factsOf } from './facts.js';

/** The Open eXtensible Rack System: many firmwares with one REST API and one MQTT layout. */
export const oxrs: Driver = {
  kind: 'oxrs',
  recogniser: () => import('./recognise.js'),
  identity: { load: () => import('./identify.js') },
  capabilities: {
    commands: { load: () => import('./commands.js') },
    config: { load: () => import('./config.js') },
    events: {
      when: ({ routes }) => routes.mqtt !== undefined,
      defersIdentityCheck: true,
      load: () => import('./events.js'),
    },
    health: { load: () => import('./health.js') },
    inputs: {
      when: (device) => factsOf(device).settings.includes('inputs'),
      defersIdentityCheck: true,
      load: () => import('./inputs.js'),
    },
    lifecycle: { load: () => import('./lifecycle.js') },
    light: {
      when: (device) => factsOf(device).settings.some((key) => key === 'channels' || key === 'strips'),
      load: () => import('./light.js'),
    },
    logs: {
      when: ({ routes }) => routes.mqtt !== undefined,
      defersIdentityCheck: true,
      load: () => import('./logs.js'),
    },
    mqtt: { when: ({ routes }) => routes.mqtt !== undefined, load: () => import('./mqtt.js') },
    ota: { when: ({ routes }) => routes.http !== undefined, load: () => import('./ota.js') },
    outputs: { when: (device) => factsOf(device).settings.includes('outputs'), load: () => import('./outputs.js') },
  },
};
