import type { Driver } from '../driver.js';

export const tasmota: Driver = {
  kind: 'tasmota',
  priority: 45,
  recogniser: async () => ({}),
  identity: { unavailable: 'Not written yet.' },
  capabilities: {},
};
