// Peak memory while reading a file at the size and value limits, for each format and each costly shape.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { espctl, newEnvironment, scratchFolder, timedWithMemory } from '../measure.js';

const BYTES = 16 * 1024 * 1024;
const VALUES = 1_999_990;

const padded = (head, unit, tail = '') =>
  head + unit.repeat(Math.floor((BYTES - Buffer.byteLength(head + tail)) / Buffer.byteLength(unit))) + tail;
const list = (item, valuesEach = 1) => `{"a": [${`${item},`.repeat(VALUES / valuesEach - 1)}${item}]}`;
const numbered = (count, line) => Array.from({ length: count }, (_, at) => line(at.toString(36))).join('');
const deep = `${'['.repeat(60)}${']'.repeat(60)}`;

/** File name, then its text. */
const SHAPES = {
  'spaces.json': () => padded('{"a": 1', ' ', '}'),
  'crlf.json': () => padded('{"a": 1', '\r\n', '}'),
  'error-after-newlines.json': () => padded('{"a": 1', '\n', '?'),
  'long-string.json': () => padded('{"a": "€', 'x', '"}'),
  'escapes.json': () => padded('{"a": "', 'x\\n', '"}'),
  'numbers.json': () => list('1.0'),
  'objects.json': () => list('{}'),
  'small-lists.json': () => list('[0]', 2),
  'deep-lists.json': () => list(deep, 60),
  'keys.json': () => `{"a":[${Array(6).fill(`{${numbered(249_000, (id) => `"k${id}":0,`)}}`)}]}`,
  'newlines.yaml': () => padded('a: 1', '\n'),
  'tabs.yaml': () => padded('a: 1\n', '\t\n'),
  'long-string.yaml': () => padded('a: €', 'x'),
  'escapes.yaml': () => padded('a: "', 'x\\n', '"'),
  'block-lines.yaml': () => padded('a: |\n', ' x\n'),
  'numbers.yaml': () => `a:\n${'- 1.0\n'.repeat(VALUES)}`,
  'small-objects.yaml': () => `a:\n${'- b: 0\n'.repeat(VALUES / 2)}`,
  'deep-lists.yaml': () => list(deep, 62),
  'keys.yaml': () => numbered(6, (outer) => `a${outer}:\n${numbered(249_000, (id) => ` k${id}: 0\n`)}`),
  'keys-in-many.yaml': () => numbered(16, (outer) => `a${outer}:\n${numbered(99_000, (id) => ` k${id}: 0\n`)}`),
  'newlines.csv': () => padded('address\n?', '\n'),
  'commas.csv': () => padded('address,name\n?', ','),
  'wide-rows.csv': () => padded('address,name\n', `?x${',ab'.repeat(300)}\n`),
  'long-cell.csv': () => padded('address,name\n?,', 'x'),
};

export default async function memory() {
  const [env, folder, rows] = [newEnvironment(), scratchFolder(), []];
  const wanted = new RegExp(process.env.ESPCTL_BENCH_FILES ?? '');
  for (const [name, text] of Object.entries(SHAPES).filter(([name]) => wanted.test(name))) {
    const file = join(folder, name);
    writeFileSync(file, text());
    // Nothing is adopted and no address is valid, so each run ends with exit code 2 once it has read the file.
    const command = name.endsWith('.csv') ? ['adopt', '--file', file] : ['config', 'set', '--file', file];
    const { megabytes, stdout } = await timedWithMemory(espctl(...command, '--json'), { env, code: 2 });
    const [, code] = /"code": ?"(\w+)"/.exec(stdout) ?? [];
    rows.push({ work: `Read ${name} (${code})`, espctl: `${Math.round(megabytes)} MB`, target: '300 MB' });
  }
  return rows;
}
