import { expect, test, vi } from 'vitest';
import { storeChannel } from '../../../../src/services/smoke/wiring.js';

test.each([
  [2, { test: 2 }, 1],
  [1, { test: 1, hush: 2 }, 0],
])('a channel serves one purpose: storing %i for test', (channel, smokeWiring, warnings) => {
  const device = { preferences: { smokeWiring: { test: 1, hush: 2 } } };
  const context = { device, warn: vi.fn(), remember: vi.fn() };
  storeChannel(context, 'test', channel);
  expect(context.remember).toHaveBeenCalledWith({ preferences: { smokeWiring } });
  expect(context.warn).toHaveBeenCalledTimes(warnings);
});
