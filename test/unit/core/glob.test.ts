import fc from 'fast-check';
import { expect, test } from 'vitest';
import { globMatcher } from '../../../src/core/glob.js';

test('a glob matches what the regular expression for it matches', () => {
  const made = (...letters: string[]) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const agrees = fc.property(made('a', 'B', '😀', '*', '?'), made('A', 'b', '😀'), (glob, name) => {
    const expression = new RegExp(`^${glob.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'iu');
    expect(globMatcher(glob)(name)).toBe(expression.test(name));
  });
  fc.assert(agrees, { seed: 1, numRuns: 3000 });
});
