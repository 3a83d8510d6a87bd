import { expect, test } from 'vitest';
import { stateInEvent } from '../../../../src/drivers/oxrs/input-event.js';

test.each([
  ['OXRS-BMD-SmokeDetector-ESP32-FW', '3.13.1', 'alarm'],
  ['OXRS-IO-StateIO-FW', '4.5.0', 'alarm'],
  ['OXRS-SHA-StateMonitor-ESP32-FW', '4.1.9', 'alarm'],
  ['OXRS-IO-StateMonitor-FW', '4.2.0', 'clear'],
  ['OXRS-IO-StateMonitor-FW', '4.10.0', 'clear'],
  ['OXRS-IO-StateMonitor-FW', 'DEBUG-ETH', 'unknown'],
])('a closed contact on %s %s is %s', (name, version, state) => {
  expect(stateInEvent({ type: 'contact', event: 'closed' }, { name, version })).toBe(state);
});

test('a tampered sensor is unknown, and clicks and outputs report no state', () => {
  const stateOf = (type: string, event: string) => stateInEvent({ type, event }, { name: null, version: null });
  expect(stateOf('security', 'tamper')).toBe('unknown');
  expect([stateOf('button', 'single'), stateOf('relay', 'on')]).toEqual([undefined, undefined]);
});
