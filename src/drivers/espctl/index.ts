import type { Identity } from '../../core/device.js';
import type { Smoke } from '../capabilities/smoke.js';
import { type DiscoveredDevice, type Driver, hasBroker, hasHttp, type Provider } from '../driver.js';
import { oxrs } from '../oxrs/index.js';
import { hasFeature } from './features.js';

const isBundled = ({ firmware }: DiscoveredDevice): boolean => firmware?.name?.startsWith('espctl.') === true;
const hasNativeApi = ({ routes }: Identity): boolean => routes.api !== undefined;
const hasLogs = (device: Identity): boolean => hasNativeApi(device) || hasBroker(device);
const hasEvents = (device: Identity): boolean =>
  hasBroker(device) || hasFeature('ventilation')(device) || hasFeature('proximity')(device);

const smoke: Provider<Smoke> = {
  when: hasFeature('smoke'),
  defersIdentityCheck: true,
  load: () => import('./smoke.js'),
};

/** The bundled firmware: OXRS on the wire, but it answers every command and can be asked for its state. */
export const espctl: Driver = {
  kind: 'espctl',
  // First, because it also answers as OXRS, ESPHome and muwerk.
  priority: 10,
  discovery: { claims: isBundled },
  options: oxrs.options,
  recordedOptions: oxrs.recordedOptions,
  recogniser: () => import('./recognise.js'),
  identity: oxrs.identity,
  hasKeyedCommands: true,
  capabilities: {
    commands: { load: () => import('./commands.js') },
    config: { when: hasHttp, load: () => import('./config.js') },
    entities: {
      when: hasNativeApi,
      defersIdentityCheck: true,
      load: async () => (await import('../esphome/native-only.js')).entities,
    },
    events: { when: hasEvents, defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    inputs: smoke,
    lifecycle: { load: () => import('./lifecycle.js') },
    light: { when: hasFeature('lights'), load: () => import('./light.js') },
    logs: { when: hasLogs, defersIdentityCheck: true, load: () => import('./logs.js') },
    mqtt: { when: hasBroker, load: () => import('./mqtt.js') },
    ota: { when: hasHttp, load: () => import('./ota.js') },
    outputs: { when: hasFeature('smoke'), load: () => import('./outputs.js') },
    // The stored password may be out of date, so this checks the board itself, with the password that works.
    password: { when: hasHttp, defersIdentityCheck: true, load: () => import('./password.js') },
    proximity: { when: hasFeature('proximity'), defersIdentityCheck: true, load: () => import('./proximity.js') },
    rssi: { when: hasFeature('proximity'), defersIdentityCheck: true, load: () => import('./proximity.js') },
    smoke,
    ventilation: { when: hasFeature('ventilation'), defersIdentityCheck: true, load: () => import('./ventilation.js') },
  },
};
