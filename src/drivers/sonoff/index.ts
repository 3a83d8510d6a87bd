import { hostPort } from '../../core/address.js';
import { asString } from '../../core/json.js';
import type { Driver } from '../driver.js';
import { recordedBoardId } from '../identity.js';

/** A Sonoff switch in DIY mode. */
export const sonoff: Driver = {
  kind: 'sonoff',
  // After the families that a GET recognises, because it needs a POST.
  priority: 50,
  discovery: {
    ports: [8081],
    mdns: {
      // Outside DIY mode a Sonoff announces another type, and accepts only encrypted requests.
      '_ewelink._tcp.local': ({ instance, ip, port, txt }) =>
        txt.get('type') === 'diy_plug'
          ? { kind: 'sonoff', title: `sonoff-${txt.get('id') ?? instance}`, address: hostPort(ip, port) }
          : undefined,
    },
  },
  recordedOptions: ({ facts }) => ({ clientId: asString(facts.deviceId) || undefined }),
  recogniser: () => import('./recognise.js'),
  identity: {
    recordedId: (device) => recordedBoardId(device) ?? (asString(device.facts.deviceId) || undefined),
    load: () => import('./identify.js'),
  },
  capabilities: {
    events: { defersIdentityCheck: true, load: () => import('./events.js') },
    health: { load: () => import('./health.js') },
    outputs: { load: () => import('./outputs.js') },
    plug: { load: () => import('./outputs.js') },
  },
};
