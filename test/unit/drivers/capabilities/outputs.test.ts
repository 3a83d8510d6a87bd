import { expect, test } from 'vitest';
import { findOutput } from '../../../../src/drivers/capabilities/outputs.js';
import { parseOutput } from '../../../../src/services/output/output.js';

const outputs = [{ index: 1, name: 'Pump' }, { index: 2 }, { index: 4, name: '1' }];

test('an output is found by index or by name, and a name never shadows an index', () => {
  expect([2, 'pump', '1', 1].map((target) => findOutput(outputs.toReversed(), target).index)).toEqual([2, 1, 4, 1]);
});

test.each([3, 'fan'])('the missing output %s is bad input, and the hint lists the others', (target) => {
  expect(() => findOutput(outputs, target)).toThrow(
    expect.objectContaining({ code: 'BAD_INPUT', hint: 'Its outputs are: 1 (Pump), 2, 4 (1).' }),
  );
});

test('a name is found as in a topic or without its sub-device, but never guessed', () => {
  const named = ['Relay 1', 'Up/Heater', 'Down/Heater', 'Up/Fan', undefined].map((name, at) => ({
    index: at + 1,
    name,
  }));
  const found = ['relay_1', 'down/heater', 'Fan', 'Output 5'].map((target) => findOutput(named, target).index);
  expect(found).toEqual([1, 3, 4, 5]);
  expect(() => findOutput(named, 'Heater')).toThrow('several outputs: 2 (Up/Heater), 3 (Down/Heater)');
});

test('typed text is an index if it looks like a number', () => {
  expect([' 04 ', '3D printer'].map(parseOutput)).toEqual([4, '3D printer']);
  for (const text of ['0', '1,', '3-1', '99999999999', '1.5', '-1'])
    expect(() => parseOutput(text)).toThrow('not the index');
  expect(() => parseOutput(' ')).toThrow('empty');
});
