import { expect, it } from 'vitest';
import { columns } from '../../../src/cli/table.js';

it('aligns columns by display width', () => {
  const rows = ['客厅灯', 'hall', 'cafe\u0301', '💡'].map((name) => [name, 'on']);
  expect(columns(rows).split('\n')).toEqual(['客厅灯  on', 'hall    on', 'cafe\u0301    on', '💡      on']);
});
