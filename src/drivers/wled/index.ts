import type { Driver } from '../driver.js';

export const wled: Driver = {
  kind: 'wled',
  priority: 45,
  recogniser: async () => ({}),
  identity: { unavailable: 'Not written yet.' },
  capabilities: {},
};
