import type { Driver } from '../driver.js';

export const shelly: Driver = {
  kind: 'shelly',
  priority: 45,
  recogniser: async () => ({}),
  identity: { unavailable: 'Not written yet.' },
  capabilities: {},
};
