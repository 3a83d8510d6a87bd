import { stripVTControlCharacters } from 'node:util';
import { expect, it, vi } from 'vitest';
import { Output } from '../../../src/cli/output.js';

it.each([
  ['results', 'confirmed', '✔ hall: on (confirmed)\n'],
  ['results', 'sent', '→ hall: on (sent, not confirmed)\n'],
  ['readings', 'confirmed', '✔ hall: on\n'],
  ['readings', 'sent', '? hall: on\n'],
])('prints %s that are %s', (method, outcome, line) => {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  new Output(false)[method]([{ device: 'hall', ok: true, outcome, data: 'on' }], String);
  const printed = write.mock.calls.join('');
  write.mockRestore();
  expect(stripVTControlCharacters(printed)).toBe(line);
});
