import { asString } from '../../core/json.js';
import type { Driver } from '../driver.js';
import { recordedBoardId } from '../identity.js';

/** A Sonoff switch in DIY mode. */
export const sonoff: Driver = {
  kind: 'sonoff',
  recogniser: () => import('./recognise.js'),
  identity: {
    recordedId: (device) => recordedBoardId(device) ?? (asString(device.facts.deviceId) || undefined),
    load: () => import('./identify.js'),
  },
  capabilities: {
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    outputs: { load: () => import('./outputs.js') },
    plug: { load: () => import('./plug.js') },
  },
};
