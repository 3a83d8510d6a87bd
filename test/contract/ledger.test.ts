import { expect, test } from 'vitest';
import { compare, formatLedger, PROMISES, parseLedger } from './ledger.js';

const facts = [
  ['light on', '--light VALUE'],
  ['light on', '-d is --device'],
  ['status', 'exists'],
];

test('a ledger reads back what was written, with any line ends', () => {
  expect(parseLedger(formatLedger(facts.toReversed()).replaceAll('\n', '\r\n'))).toEqual(facts);
  expect(compare(facts, facts.toReversed())).toBeUndefined();
});

test.each([
  ['a removal', facts.slice(1)],
  ['a change', [['light on', '--lamp VALUE'], ...facts.slice(1)]],
])('%s names the promise that it breaks, and offers no way to record it', (_, present) => {
  const complaint = compare(facts, present);
  expect(complaint).toContain(`${PROMISES.scripts}\nRemoved or changed:\n  light on: --light VALUE`);
  expect(complaint).not.toContain('npm run');
});

test('an addition names the command that records it', () => {
  expect(compare(facts.slice(1), facts)).toBe(
    'Run `npm run promises` to record what is new:\n  light on: --light VALUE',
  );
});
