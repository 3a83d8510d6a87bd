import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { parseDocument, readDocument } from '../../../src/formats/document.js';
import { scratchFile } from '../../support/scratch.js';
import { never } from '../../support/wait.js';

const CLEAN = { name: 'Küche', inputs: [{ index: 3, invert: true }] };
const JSON_TEXT = JSON.stringify(CLEAN, null, 2);
const YAML_TEXT = 'name: Küche\ninputs:\n  - index: 3\n    invert: true\n';

describe.each([
  ['a.json', JSON_TEXT],
  ['a.yaml', YAML_TEXT],
  ['json.txt', JSON_TEXT],
  ['yaml.txt', YAML_TEXT],
])('%s as people save it', (name, text) => {
  it.each(
    Object.entries({
      'a BOM': `\uFEFF${text}`,
      CRLF: text.replaceAll('\n', '\r\n'),
      'UTF-16 LE': Buffer.from(`\uFEFF${text}`, 'utf16le'),
      'UTF-16 BE': Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
      'Windows-1252': Buffer.from(text, 'latin1'),
      tabs: text.replaceAll('  ', '\t'),
      'no-break spaces': text.replaceAll('  ', '\u00a0\u00a0'),
      'a no-break space after a key': text.replaceAll(': ', ':\u00a0'),
      'a code fence': `\`\`\`text\n${text}\n\`\`\`\n`,
      comments: text === JSON_TEXT ? `// top\n${text.replace('3,', '3, /* three */')}` : `# top\n---\n${text}---\n`,
      'a trailing comma': text.replace(/true(?=\n +\})/, 'true,'),
    }),
  )('reads the same with %s', async (_, saved) => {
    expect((await readDocument(scratchFile(name, saved), never)).value).toEqual(CLEAN);
  });
});

const bomb = Array.from({ length: 12 }, (_, n) => `k${n}: &k${n} [${Array(9).fill(n ? `*k${n - 1}` : 'x')}]`);

it.each([
  ['a.json', '{\n "a": 1\n "b": 2}', /line 3, column 2: A comma is missing/],
  ['a.json', '{"a": 1,\n"a": 2}', /line 2, column 1: The key "a" appears twice/],
  ['a.json', '{“a”: 1}', /column 2: JSON accepts straight double quotes/],
  ['a.json', '{"a": 010}', /cannot start with 0/],
  ['a.json', '{"a": 1e999}', /too large/],
  ['a.json', '{"a": [1', /closing \] is missing/],
  ['a.json', ' \n', /a.json is empty/],
  ['a.json', '['.repeat(1e6), /column 65: The document nests deeper than the limit of 64/],
  ['a.yaml', '['.repeat(1e6), /nests deeper/],
  ['a.yaml', `${'['.repeat(65)}${']'.repeat(65)}`, /nests deeper/],
  ['a.yaml', 'a: 1\na: 2', /line 2, column 1: The key "a" appears twice/],
  ['a.yaml', 'a:\n  b: 1\n\tc: 2', /line 3.*Tabs and spaces/],
  ['a.yaml', 'a: 1\n---\nb: 2', /line 2.*second document/],
  ['a.yaml', 'a: &a [*a]', /no anchor before it/],
  ['a.yaml', 'a: !secret b', /tag/],
  ['a.yaml', bomb.join('\n'), /aliases repeat more than/],
])('refuses case %# with its place and cause', async (name, text, message) => {
  await expect(parseDocument(text, name)).rejects.toThrow(message);
});

it('takes nesting up to the limit', async () => {
  const text = `${'['.repeat(64)}1${']'.repeat(64)}`;
  for (const name of ['a.json', 'a.yaml']) expect((await parseDocument(text, name)).value).toEqual(JSON.parse(text));
});

it('keeps ids as text, and knows how and where each value was written', async () => {
  const document = await parseDocument('ids: [001e10, 123e45, 0x1f, no]\nto:\n  version: 1.10\n  q: "1"', 'a.yaml');
  expect(document.value).toEqual({ ids: ['001e10', '123e45', '0x1f', 'no'], to: { version: 1.1, q: '1' } });
  expect(document.sourceOf(['to', 'version'])).toBe('1.10');
  expect(document.sourceOf(['to', 'q'])).toBeUndefined();
  expect(document.placeOf(['ids', 1])).toEqual({ line: 1, column: 15 });
  expect(document.fault(['to', 'absent'], 'Missing.').message).toBe('a.yaml, line 2, column 1: Missing.');
});

it('follows anchors and merge keys', async () => {
  const { value } = await parseDocument('a: &a {x: 1, y: 2}\nb:\n  <<: *a\n  y: 3', 'a.yaml');
  expect(value.b).toEqual({ x: 1, y: 3 });
});

it('reads back any document that JSON.stringify or the yaml package wrote', async () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, fc.string(), fc.integer(), fc.boolean(), tie('list'), tie('object')),
    list: fc.array(tie('value')),
    object: fc.dictionary(fc.string(), tie('value'), { noNullPrototype: true }),
  }));
  const readsBack = async (item) => {
    expect((await parseDocument(JSON.stringify({ item }), 'a.json')).value).toEqual({ item });
    expect((await parseDocument(stringify({ item }), 'a.yaml')).value).toEqual({ item });
  };
  await fc.assert(fc.asyncProperty(value, readsBack), { seed: 3 });
});
