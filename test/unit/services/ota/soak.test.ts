import { expect, test } from 'vitest';
import { planSoak } from '../../../../src/services/ota/soak.js';

test.each([
  [60_000, 'ESP32-C3', { isCanary: true }, 65_000, false],
  [60_000, 'ESP32', {}, 0, true],
  [60_000, 'ESP32', { isCanary: true, soakMs: 5000 }, 5000, true],
  [60_000, 'ESP8266', { isCanary: true }, 0, false],
  [60_000, 'HOST', { isCanary: true }, 0, false],
  [undefined, 'ESP32', { isCanary: true }, 0, false],
])('with rollback for %s ms on an %s and %j, a soak lasts %d ms', (rollbackMs, chip, options, ms, canRollBack) => {
  const rollbackNote = canRollBack ? expect.stringContaining('--soak 65s') : undefined;
  expect(planSoak({ names: [], rollbackMs }, chip, options)).toEqual({ ms, rollbackNote });
});
