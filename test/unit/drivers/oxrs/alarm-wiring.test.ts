import { expect, test } from 'vitest';
import { alarmEffectOfCommand, effectsOfSwitch } from '../../../../src/drivers/oxrs/alarm-wiring.js';

const device = { name: 'hall', preferences: { smokeWiring: { test: 1, hush: 2 } } };

test('a raw command that reaches an alarm is a hazard', () => {
  const effect = (index: number, command: string) => alarmEffectOfCommand(device, { outputs: [{ index, command }] });
  expect(effect(4, 'on')).toBe('sound the alarm on port 2 of hall');
  expect(effect(47, 'pulse')).toBe('hush the alarm on port 16 of hall');
  expect(effect(4, 'off')).toBeUndefined();
});

test('switching is a hazard only when it turns on an output that can be wired to an alarm', () => {
  const relay = { index: 4, type: 'relay' };
  expect(effectsOfSwitch(device, 'on', relay)).toEqual([{ kind: 'hazard', text: 'sound the alarm on port 2 of hall' }]);
  expect(effectsOfSwitch(device, 'off', relay)).toEqual([]);
  expect(effectsOfSwitch(device, 'on', { ...relay, type: 'motor' })).toEqual([]);
  expect(effectsOfSwitch(device, 'on', { ...relay, interlockIndex: 5 })).toEqual([]);
  expect(effectsOfSwitch({ ...device, preferences: {} }, 'on', relay)).toEqual([]);
});
