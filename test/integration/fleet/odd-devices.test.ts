import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { adoptedAs, exported, fleetFile, macOf, newBoard, outcomes, wipe } from './support.js';

const privateFile = scratchFile('private.txt', 'local-secret\n');
const LOOKALIKES = {
  a: { fromFile: privateFile },
  b: [{ from_env: 'PRIVATE' }],
  c: { fromFile: scratchFolder() },
  otherToken: { fromEnv: 'ESPCTL_SECRET_HALL_PASSWORD' },
};
const ENV = { PRIVATE: 'local-secret', ESPCTL_SECRET_HALL_PASSWORD: 'local-secret' };

test.each([
  ['values out of range', { brightness: 250, units: 'k', outputs: [{ index: 1, timerSeconds: 70_000 }] }],
  [
    'a repeated index',
    {
      inputs: [
        { index: 3, type: 'button', invert: true },
        { index: 3, type: 'contact' },
      ],
    },
  ],
  ['values that look like references', { ...LOOKALIKES, d: { $fromEnv: 'PRIVATE' } }],
])('settings with %s come back unchanged from a backup and from an export', async (_, config) => {
  const board = await newBoard({ config });
  const espctl = (await adoptedAs('hall', board.address)).withEnv(ENV);
  const folder = scratchFolder();
  expect(outcomes(await espctl.json('fleet', 'backup', folder))).toEqual(['confirmed']);
  const { file } = await exported(espctl);
  expect(outcomes(await espctl.json('fleet', 'plan', file))).toEqual(['unchanged']);
  for (const command of [
    ['restore', folder],
    ['apply', file],
  ]) {
    await wipe(board);
    expect(outcomes(await espctl.json('fleet', ...command, '--force'))).toEqual(['confirmed']);
    expect(board.config).toEqual(config);
  }
});

test('a value out of range needs --force, and a repeated entry is compared and restored too', async () => {
  const zones = (count: number) => [count, 2].map((count) => ({ controller: 1, strip: 1, count }));
  const board = await newBoard({ config: { zones: zones(9) } });
  const espctl = await adoptedAs('hall', board.address);
  const folder = scratchFolder();
  await espctl('fleet', 'backup', folder);
  board.config = { zones: zones(1) };
  const { error } = (await espctl.json('fleet', 'restore', folder)).result;
  expect(error).toMatchObject({ code: 'BAD_INPUT', hint: expect.stringContaining('--force') });
  await espctl('fleet', 'restore', folder, '--force');
  expect(board.config).toEqual({ zones: zones(9) });
});

test('a reference that an earlier release copied from a device is not followed', async () => {
  const board = await newBoard({ config: LOOKALIKES });
  const espctl = (await adoptedAs('hall', board.address)).withEnv({
    ...ENV,
    ESPCTL_SECRET_HALL_SETTING_APITOKEN: 'own',
  });
  const settings = { ...LOOKALIKES, apiToken: { fromEnv: 'ESPCTL_SECRET_HALL_SETTING_APITOKEN' } };
  const text = JSON.stringify({ version: 1, devices: { hall: { mac: macOf(board), settings } } });
  expect(outcomes(await espctl.json('fleet', 'apply', fleetFile(text)))).toEqual(['confirmed']);
  expect(board.config).toEqual({ ...LOOKALIKES, apiToken: 'own' });

  const folder = scratchFolder();
  writeFileSync(join(folder, 'hall.backup.yaml'), text);
  await wipe(board);
  expect((await espctl('fleet', 'restore', folder, '--force')).stderr).toContain('looks like a reference');
  expect(board.config).toEqual({ ...LOOKALIKES, apiToken: 'own' });
});

test('a fleet file still reads a setting from a file', async () => {
  const board = await newBoard();
  const hall = { address: board.address, settings: { apiToken: { fromFile: privateFile } } };
  await newEspctl()('fleet', 'apply', fleetFile(JSON.stringify({ version: 1, devices: { hall } })));
  expect(board.config).toEqual({ apiToken: 'local-secret' });
});

test('a device whose settings no file can hold fails alone, and keeps its last backup', async () => {
  const [odd, plain] = [await newBoard({ config: { brightness: 1 } }), await newBoard({ config: { brightness: 2 } })];
  const espctl = await adoptedAs('odd', odd.address);
  await espctl('adopt', plain.address, '--name', 'plain');
  const folder = scratchFolder();
  await espctl('fleet', 'backup', folder);
  const backup = readFileSync(join(folder, 'odd.backup.yaml'), 'utf8');
  odd.config = JSON.parse(`${'{"a":'.repeat(63)}1${'}'.repeat(63)}`);
  expect(outcomes(await espctl.json('fleet', 'backup', folder))).toEqual(['BAD_REPLY', 'unchanged']);
  expect(readFileSync(join(folder, 'odd.backup.yaml'), 'utf8')).toBe(backup);
  const { code, stdout } = await espctl('fleet', 'export');
  expect([code, outcomes(await espctl.json('fleet', 'plan', fleetFile(stdout)))]).toEqual([
    5,
    ['unchanged', 'unchanged'],
  ]);
});
