import { afterAll, expect, test } from 'vitest';
import { describeFault, startFuzzer } from './fuzzer.js';

const fuzzer = await startFuzzer();
const seeded = { seed: 1, runs: 200 };
afterAll(fuzzer.stop);

test.each(fuzzer.names)('%s returns or throws an EspctlError, in bounded time and memory', async (name) => {
  const found = await fuzzer.findFault(name, seeded);
  expect(found && describeFault(found)).toBeUndefined();
});

test.each([
  ['throws', /SyntaxError|TypeError/],
  ['backtracks', /took more than/],
  ['hoards', /memory limit/],
])('the fuzzer catches a parser that %s', async (fault, report) => {
  expect((await fuzzer.findFault(`faulty:${fault}`, seeded)).fault).toMatch(report);
});
