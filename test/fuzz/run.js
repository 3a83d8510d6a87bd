// `npm run fuzz -- [--seed N] [--runs N] [PARSER...]`: the suite's fuzz test, at length and with a new seed.
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT } from '../../scripts/project.js';
import { describeFault, startFuzzer } from './fuzzer.js';

const say = (text) => process.stdout.write(`${text}\n`);
const { values, positionals } = parseArgs({
  options: { seed: { type: 'string', default: `${randomInt(2 ** 31)}` }, runs: { type: 'string', default: '10000' } },
  allowPositionals: true,
});
const [seed, runs] = [Number(values.seed), Number(values.runs)];
const fuzzer = await startFuzzer();

if (![seed, runs].every(Number.isInteger) || !positionals.every((name) => fuzzer.names.includes(name))) {
  say(`Usage: npm run fuzz -- [--seed N] [--runs N] [PARSER...]\nParsers: ${fuzzer.names.join(', ')}`);
  await fuzzer.stop();
  process.exit(2);
}

const names = positionals.length > 0 ? positionals : fuzzer.names;
let faults = 0;
for (const name of names) {
  const found = await fuzzer.findFault(name, { seed, runs });
  if (!found) continue;
  faults++;
  const file = join('.build', 'fuzz', `${name}.input`);
  writeFileSync(join(ROOT, file), found.input);
  say(`✘ ${name}: ${describeFault(found)}\n  The input is in ${file}.`);
}
say(`Seed ${seed}: ${fuzzer.tried()} inputs, and ${faults} of ${names.length} parsers failed.`);
await fuzzer.stop();
process.exitCode = faults > 0 ? 1 : 0;
