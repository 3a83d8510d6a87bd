import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { acquireLock } from '../../../src/store/lock.js';
import { Store } from '../../../src/store/store.js';
import { BIN, newEspctl, ROOT } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';

const { signal } = new AbortController();
const date = (path, offsetMs) => utimesSync(path, new Date(), new Date(Date.now() + offsetMs));

it('a writer that loses the lock starts over, and overwrites nothing', async () => {
  const [espctl, device] = [newEspctl(), await startOxrs()];
  await espctl('adopt', device.address, '--name', 'hall');
  let calls = 0;
  await new Store(espctl.home).update(({ registry }) => {
    registry.broker = 'mqtt://localhost:1883';
    if (calls++ > 0) return;
    // This process stands still, as a suspended one does, while another run meets its stale lock.
    date(join(espctl.home, 'registry.lock'), -60_000);
    execFileSync(process.execPath, [BIN, 'device', 'tag', 'hall', 'upstairs'], { env: espctl.env });
  });
  expect(JSON.parse(espctl.stored('registry.json'))).toMatchObject({
    broker: 'mqtt://localhost:1883',
    devices: [{ tags: ['upstairs'] }],
  });
  expect(calls).toBe(2);
});

it('the next writer removes the draft that a suspended one is about to rename', async () => {
  const home = scratchFolder();
  for (const name of ['secrets.json.123-abc.tmp', 'secrets.json.bak']) writeFileSync(join(home, name), '');
  await new Store(home).update(() => {});
  expect(readdirSync(home)).toEqual(['secrets.json.bak']);
});

it('a lock dated in the future is taken over once it has stood still', async () => {
  const path = join(scratchFolder(), 'lock');
  mkdirSync(join(path, 'dead'), { recursive: true });
  date(path, 3_600_000);
  const lock = await acquireLock(path, { staleMs: 100 }, signal);
  expect(lock.isHeld()).toBe(true);
  lock.release();
});

it('a live lock is waited for, and the error names it', async () => {
  const path = join(scratchFolder(), 'lock');
  const lock = await acquireLock(path, { staleMs: 60_000 }, signal);
  const waiting = acquireLock(path, { staleMs: 60_000, timeout: { ms: 50, message: 'Busy.' } }, signal);
  await expect(waiting).rejects.toMatchObject({ code: 'STORE_LOCKED', hint: expect.stringContaining(path) });
  lock.release();
});

it('processes that meet stale locks together never fail or hold one at once', async () => {
  const folder = scratchFolder();
  for (let index = 0; index < 100; index++) {
    mkdirSync(join(folder, `${index}.lock`, index % 2 ? 'dead' : ''), { recursive: true });
    date(join(folder, `${index}.lock`), -3_600_000);
  }
  const contents = `
    import { mkdirSync, rmdirSync } from 'node:fs';
    import { acquireLock } from './src/store/lock.ts';
    (async () => {
      for (let index = 0; index < 100; index++) {
        const path = process.argv[2] + '/' + index;
        const lock = await acquireLock(path + '.lock', { staleMs: 60000 }, new AbortController().signal);
        mkdirSync(path);
        await new Promise((resolve) => setTimeout(resolve, 1));
        rmdirSync(path);
        lock.release();
      }
    })();`;
  const outfile = join(scratchFolder(), 'contender.cjs');
  await build({ stdin: { contents, resolveDir: ROOT }, bundle: true, platform: 'node', outfile, logLevel: 'error' });
  const runs = await Promise.all([1, 2, 3, 4].map(() => run(process.execPath, [outfile, folder])));
  expect(runs.map(({ code, stderr }) => code && stderr)).toEqual([0, 0, 0, 0]);
  expect(readdirSync(folder)).toEqual([]);
});
