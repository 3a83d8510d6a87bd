import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';

it('replaces a damaged code cache', async () => {
  const espctl = newEspctl({ ESPCTL_CACHE: scratchFolder() });
  const first = await espctl.json('device', 'list');
  const folder = join(espctl.env.ESPCTL_CACHE, 'code');
  const path = join(folder, readdirSync(folder)[0], 'device-list');
  const damaged = readFileSync(path).fill(0x55, 1000, 90_000);
  writeFileSync(path, damaged);
  expect(await espctl.json('device', 'list')).toMatchObject({ code: 0, stdout: first.stdout });
  expect(readFileSync(path).equals(damaged)).toBe(false);
});

it("removes another build's cache, and nothing else that lies beside it", async () => {
  const espctl = newEspctl({ ESPCTL_CACHE: scratchFolder() });
  const folder = join(espctl.env.ESPCTL_CACHE, 'code');
  for (const name of ['0123456789abcdef-v18.0.0-x64', 'my-project']) mkdirSync(join(folder, name), { recursive: true });
  await espctl('device', 'list');
  expect(readdirSync(folder).sort()).toEqual([expect.stringContaining(process.version), 'my-project']);
});

it('runs where no cache can be written', async () => {
  const espctl = newEspctl({ ESPCTL_CACHE: scratchFile('a-file', '') });
  expect(await espctl('--version')).toMatchObject({ code: 0, stderr: '' });
});
