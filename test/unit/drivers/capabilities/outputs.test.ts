import { expect, test } from 'vitest';
import { findOutput } from '../../../../src/drivers/capabilities/outputs.js';

const outputs = [{ index: 1, name: 'Pump' }, { index: 2 }, { index: 4, name: '1' }];

test('an output is found by index or by name, and a name never shadows an index', () => {
  expect([2, 'pump', '1', 1].map((target) => findOutput(outputs.toReversed(), target).index)).toEqual([2, 1, 4, 1]);
});

test.each([3, 'fan'])('the missing output %s is bad input, and the hint lists the others', (target) => {
  expect(() => findOutput(outputs, target)).toThrow(
    expect.objectContaining({ code: 'BAD_INPUT', hint: 'Its outputs are: 1-2, 4.' }),
  );
});
