import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseDocument } from '../../../src/formats/document.js';

test.each([
  'a: [\n  1, # one\n]\nb: 2',
  'a:\n  b: {\n    c: [\n      1\n    ]\n  }\n',
  'a:\n- [\n  1\n]\n',
  'a: |\n  {\n    "b": 1\n  }\nc: [\n  1\n]',
  'a: "one\n  } two"\nb: >-\n  ]\n',
  'a: &x [1]\nb: *x\n&k c: 2\n? d\n: 3\ne:\n',
  '%YAML 1.2\n---\na: !!str 1\n...\n',
])('reads %j as the yaml package does', async (text) => {
  expect((await parseDocument(text, 'a.yaml')).value).toEqual(parse(text));
});

test.each(['a: @hunter2', 'a: "hunter2\nb: 1', 'a: !hunter2', 'a: !<hunter 2> b', 'a: !hunter2! b', 'a: *hunter2'])(
  'refuses %j with its line, and without quoting it',
  async (text) => {
    await expect(parseDocument(text, 'a.yaml')).rejects.toThrow(/^a.yaml, line \d, (?!.*hunter)/);
  },
);
