import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stateInEvent } from '../../../src/drivers/oxrs/input-event.js';
import { parseIndex } from '../../../src/services/output/output.js';
import { distinctPorts, parsePorts, portsText } from '../../../src/services/smoke/ports.js';
import { guardOfCommand, withChannel } from '../../../src/services/smoke/wiring.js';

test('a list of ports reads back as it is shown', () => {
  const lists = fc.array(fc.integer({ min: 1, max: 32 }), { minLength: 1 });
  const readsBack = (ports: number[]) => {
    expect(parsePorts(portsText(ports).replace(/^ports? /, ''))).toEqual(distinctPorts(ports));
  };
  fc.assert(fc.property(lists, readsBack), { seed: 4 });
});

test.each(['', '0', '1,', '3-1', '1-99999999999', '1.5', '-1', 'one'])('"%s" is no port and no index', (text) => {
  expect(() => parsePorts(text)).toThrow('not a list of ports');
  expect(() => parseIndex(text)).toThrow('not the index');
});

test.each([
  ['OXRS-BMD-SmokeDetector-ESP32-FW', '3.13.1', 'active'],
  ['OXRS-IO-StateIO-FW', '4.5.0', 'active'],
  ['OXRS-SHA-StateMonitor-ESP32-FW', '4.1.9', 'active'],
  ['OXRS-IO-StateMonitor-FW', '4.2.0', 'inactive'],
  ['OXRS-IO-StateMonitor-FW', '4.10.0', 'inactive'],
  ['OXRS-IO-StateMonitor-FW', 'DEBUG-ETH', 'unknown'],
])('a closed contact on %s %s is %s', (name, version, state) => {
  expect(stateInEvent({ type: 'contact', event: 'closed' }, { name, version })).toBe(state);
});

test('a tampered sensor is unknown, and clicks and outputs tell no state', () => {
  const stateOf = (type: string, event: string) => stateInEvent({ type, event }, { name: null, version: null });
  expect(stateOf('security', 'tamper')).toBe('unknown');
  expect([stateOf('button', 'single'), stateOf('relay', 'on')]).toEqual([undefined, undefined]);
});

test('one channel carries one signal, and a raw command that reaches it is guarded', () => {
  const device = { name: 'hall', preferences: { smokeWiring: { test: 1, hush: 2 } } };
  expect(withChannel(device, 'test', 2)).toEqual({ smokeWiring: { test: 2 } });
  const guard = (index: number, command: string) => guardOfCommand(device, { outputs: [{ index, command }] });
  expect(guard(4, 'on')).toBe('sound the alarm on port 2 of hall');
  expect(guard(47, 'pulse')).toBe('hush the alarm on port 16 of hall');
  expect(guard(4, 'off')).toBeUndefined();
});
