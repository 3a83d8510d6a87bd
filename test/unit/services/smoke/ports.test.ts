import fc from 'fast-check';
import { expect, test } from 'vitest';
import { distinctSorted } from '../../../../src/core/ranges.js';
import { portsText } from '../../../../src/drivers/capabilities/smoke.js';
import { parsePorts } from '../../../../src/services/smoke/ports.js';

test('a list of ports reads back as it is shown', () => {
  const lists = fc.array(fc.integer({ min: 1, max: 32 }), { minLength: 1 });
  const readsBack = (ports: number[]) => {
    expect(parsePorts(portsText(ports).replace(/^ports? /, ''))).toEqual(distinctSorted(ports));
  };
  fc.assert(fc.property(lists, readsBack), { seed: 4 });
});

test.each(['', '0', '1,', '3-1', '1-99999999999', '1.5', '-1', 'one'])('"%s" is no port', (text) => {
  expect(() => parsePorts(text)).toThrow('not a list of ports');
});
