import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fitRows, withoutBlankColumns } from '../../../src/cli/layout.js';
import { wrapFor } from '../../../src/cli/wrap.js';

const terminal = { isTTY: true, columns: 30 };
const wordsOf = (text: string) => text.split(/\s+/).filter(Boolean).sort();

it('wraps prose at a terminal, and keeps a command and a path whole', () => {
  const message = 'Error: None is set, so run `espctl mqtt use URL`.\n  See /a/path/that/is/longer/than/the/line now.';
  expect(wrapFor(terminal, message).split('\n')).toEqual([
    'Error: None is set, so run',
    '  `espctl mqtt use URL`.',
    '  See',
    '  /a/path/that/is/longer/than/the/line',
    '  now.',
  ]);
  expect(wrapFor({ isTTY: false }, message)).toBe(message);
});

it('wraps the widest cells of a table', () => {
  expect(fitRows([['light', 'A PWM LED and an addressable strip', 'yes']], 30).split('\n')).toEqual([
    'light  A PWM LED and an    yes',
    '       addressable strip',
  ]);
});

it('moves a column below its row where wrapping would split a word', () => {
  expect(fitRows([['porch', 'http://127.0.0.1:8080/api/command', 'sent']], 36).split('\n')).toEqual([
    'porch  sent',
    '  http://127.0.0.1:8080/api/command',
  ]);
});

it('fits any table of short words, and loses none', () => {
  const cell = fc.array(fc.stringMatching(/^[a-z0-9:.]{1,20}$/), { maxLength: 8 }).map((words) => words.join(' '));
  const table = fc.integer({ min: 2, max: 8 }).chain((size) => fc.array(fc.tuple(...Array(size).fill(cell))));
  const property = fc.property(table, fc.integer({ min: 40, max: 120 }), (rows, room) => {
    const text = fitRows(rows, room);
    expect(text.split('\n').filter((line) => line.length > room)).toEqual([]);
    expect(wordsOf(text)).toEqual(wordsOf(rows.flat().join(' ')));
  });
  fc.assert(property, { seed: 1 });
});

it('leaves out the columns that say nothing', () => {
  expect(withoutBlankColumns(['name', 'tags', 'signal'], [['porch', '', '-']])).toEqual([['name'], ['porch']]);
});
