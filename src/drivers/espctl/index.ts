import type { Identity } from '../../core/device.js';
import type { Driver } from '../driver.js';
import { hasFeature } from './features.js';

const hasBroker = ({ routes }: Identity): boolean => routes.mqtt !== undefined;

/** The bundled firmware: OXRS on the wire, but it answers every command and can be asked for its state. */
export const espctl: Driver = {
  kind: 'espctl',
  recogniser: () => import('./recognise.js'),
  capabilities: {
    events: { when: hasBroker, load: () => import('../oxrs/events.js') },
    health: { load: () => import('./health.js') },
    inputs: { when: hasFeature('smoke'), load: () => import('./inputs.js') },
    light: { when: hasFeature('lights'), load: () => import('./light.js') },
    outputs: { when: hasFeature('smoke'), load: () => import('./outputs.js') },
  },
};
