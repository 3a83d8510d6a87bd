import { expect, it } from 'vitest';
import { HELP_TOPICS } from '../../../src/cli/help-topics.js';
import { EXIT_CODES } from '../../../src/core/errors.js';
import { newEspctl } from '../../support/cli.js';
import { pageText } from '../docs/pages.js';

const termsOf = (topic: string) =>
  Object.values(HELP_TOPICS[topic].sections).flatMap((rows) => rows.flatMap(([term]) => term.split(', ')));

it.each([
  ['exit-codes', 'Some devices succeeded and some failed.'],
  ['environment', 'ESPCTL_HOME'],
  ['selectors', 'tag:upstairs'],
])('`espctl help %s` fits 80 columns, and the main help names it', async (topic, text) => {
  const espctl = newEspctl();
  const { code, stdout } = await espctl('help', topic);
  expect(code).toBe(0);
  expect(stdout).toContain(text);
  expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
  expect((await espctl('--help')).stdout).toContain(`espctl help ${topic}`);
});

it('suggests `help` for a topic that is typed as a command', async () => {
  expect(await newEspctl()('exit-codes')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('espctl help exit-codes'),
  });
});

it('explains every exit code that an error can lead to', () => {
  expect(termsOf('exit-codes')).toEqual(expect.arrayContaining(Object.values(EXIT_CODES).map(String)));
});

it('lists the same variables as the manual', () => {
  const [table] = /## Environment\n\n(\|.*\n)+/.exec(pageText('docs/scripting.md'));
  expect(termsOf('environment').sort()).toEqual(table.match(/(?<=`)[A-Z]+_[A-Z_]+(?=`)/g).sort());
});
