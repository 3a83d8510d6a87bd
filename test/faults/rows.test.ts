import { expect, test } from 'vitest';
import { commandOf, LOCAL_ROWS, MANIFEST, NETWORK_ROWS, type Row } from './rows.js';

/** It refuses to start without a terminal; what it reads and writes is what `config set` does. */
const INTERACTIVE = ['config:edit'];

const withoutRow = (ids: string[], rows: Row[]) =>
  ids.filter((id) => !rows.some(({ run }) => commandOf(run.split(' ')) === id));

test('every command that waits for a device has a row in the fault matrix', () => {
  const waitsForDevice = (id: string) => 'device' in MANIFEST[id].flags && 'timeout' in MANIFEST[id].flags;
  expect(withoutRow(Object.keys(MANIFEST).filter(waitsForDevice), NETWORK_ROWS)).toEqual(INTERACTIVE);
});

test('every command has a row', () => {
  expect(withoutRow(Object.keys(MANIFEST), [...NETWORK_ROWS, ...LOCAL_ROWS])).toEqual([]);
});
