import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeFolder } from '../../../src/core/folders.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';

test('makes each missing folder with the mode, and takes one that is there', () => {
  const top = scratchFolder();
  for (let times = 0; times < 2; times++) makeFolder(join(top, 'a', 'b'), 0o700);
  expect([join(top, 'a'), join(top, 'a', 'b')].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o700]);
});

test('refuses a file in the way', () => {
  const file = scratchFile('file', '');
  expect(() => makeFolder(file)).toThrow('EEXIST');
  expect(() => makeFolder(join(file, 'a', 'b'))).toThrow('ENOTDIR');
});

test.runIf(existsSync('/proc/self'))('a home or cache that can never be made hangs nothing', async () => {
  const espctl = newEspctl({ ESPCTL_HOME: '/proc/espctl/home', ESPCTL_CACHE: '/proc/espctl/cache' });
  expect((await espctl('device', 'list')).code).toBe(0);
  expect((await espctl.json('proximity', 'label', '06:00:00:00:06:02', 'phone')).json.error).toMatchObject({
    code: 'FILE_ERROR',
    message: expect.stringContaining('cannot be made'),
  });
});
