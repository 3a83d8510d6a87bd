import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { EXIT_CODES } from '../../src/core/errors.js';
import { exitCodeOf } from '../../src/core/outcome.js';
import { DRIVERS } from '../../src/drivers/index.js';
import { ROOT } from '../support/cli.js';
import { about, expectKept } from './ledger.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');

function* aboutFlag({ name, char, type, multiple, required, allowNo, options = [], aliases = [], default: fallback }) {
  yield `--${name}${type === 'boolean' ? '' : ' VALUE'}`;
  if (char) yield `-${char} is --${name}`;
  if (allowNo) yield `--no-${name}`;
  if (multiple) yield `--${name} repeats`;
  if (fallback !== undefined && !required) yield `--${name} is ${JSON.stringify(fallback)} by default`;
  for (const alias of aliases) yield `--${alias} is --${name}`;
  for (const option of options) yield `--${name} takes ${option}`;
}

function* aboutCommand({ args, flags, aliases }) {
  yield 'exists';
  for (const alias of aliases) yield `is also called ${alias}`;
  for (const [index, { name, required, multiple, options = [] }] of Object.values(args).entries()) {
    yield `argument ${index + 1} is ${name}`;
    if (!required) yield `argument ${index + 1} is optional`;
    if (multiple) yield `argument ${index + 1} repeats`;
    for (const option of options) yield `argument ${index + 1} takes ${option}`;
  }
  // A new argument or flag is an addition only if it can be left out.
  const needed = [...Object.values(args), ...Object.values(flags)].filter(({ required }) => required);
  yield `needs ${needed.map(({ name, type }) => (type ? `--${name}` : name)).join(', ') || 'nothing'}`;
  for (const flag of Object.values(flags)) yield* aboutFlag(flag);
}

test('commands, arguments and flags', () => {
  const commands = Object.values(JSON.parse(read('oclif.manifest.json')).commands);
  expectKept(
    'commands',
    commands.flatMap((command) => about(command.id.replaceAll(':', ' '), aboutCommand(command))),
  );
});

test('error codes, exit codes and kinds', () => {
  const failure = (code: string) => ({ ok: false, outcome: 'failed', error: { code } });
  const results = {
    confirmed: { ok: true, outcome: 'confirmed' },
    finding: { ok: true, outcome: 'confirmed', finding: true },
    ...Object.fromEntries(['BAD_INPUT', 'REFUSED', 'TIMEOUT', 'AUTH_FAILED'].map((code) => [code, failure(code)])),
  };
  const pairs = Object.keys(results).flatMap((one, at, all) => all.slice(at).map((other) => [one, other]));
  expectKept('codes', [
    ...Object.entries(EXIT_CODES).map(([code, exit]) => ['an error', `${code} exits ${exit}`]),
    ...pairs.map((pair) => [
      'two devices',
      `${pair.join(' and ')} exit ${exitCodeOf(pair.map((one) => results[one]))}`,
    ]),
    ...DRIVERS.map(({ kind }) => ['a kind', kind]),
  ]);
});

test('the keys of a fleet file', () => {
  const keysIn = (schema, path = ''): string[] =>
    Object.entries(schema ?? {}).flatMap(([key, part]) => {
      if (typeof part !== 'object') return [];
      if (key !== 'properties') return keysIn(part, key === 'additionalProperties' ? `${path}.*` : path);
      return Object.entries(part).flatMap(([name, child]) => [`${path}.${name}`, ...keysIn(child, `${path}.${name}`)]);
    });
  const keys = keysIn(JSON.parse(read('docs/fleet.schema.json')));
  expectKept('fleet-file', about('a fleet file', keys));
});
