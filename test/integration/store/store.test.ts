import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { Store } from '../../../src/store/store.js';
import { newEspctl, ROOT } from '../../support/cli.js';
import { start } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';

const record = (index) => ({
  id: `${index}`,
  name: `device-${index}`,
  kind: 'oxrs',
  address: null,
  mac: null,
  firmware: { name: null, version: null },
  routes: {},
  facts: {},
  tags: [],
  preferences: {},
});

it('loses no device when 30 runs adopt at once', async () => {
  const espctl = newEspctl();
  const devices = await Promise.all(Array.from({ length: 30 }, () => startOxrs()));
  const runs = await Promise.all(devices.map(({ address }) => espctl('adopt', address, '--timeout', '1m')));
  expect(runs.map(({ code, stderr }) => code || stderr)).toEqual(Array(30).fill(''));
  expect(new Set(espctl.devices().map(({ address }) => address))).toEqual(
    new Set(devices.map(({ address }) => address)),
  );
});

it('stays whole, and usable, after kill -9 in the middle of writing', async () => {
  const writer = join(scratchFolder(), 'writer.cjs');
  const contents = `
    import { Store } from './src/store/store.ts';
    const store = new Store(process.argv[2]);
    (async () => { for (;;) { await store.update(({ registry }) => void registry.devices.reverse()); console.log('wrote'); } })();`;
  await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    outfile: writer,
    logLevel: 'error',
  });

  const killedAfter = async (delayMs) => {
    const espctl = newEspctl();
    await new Store(espctl.home).update(({ registry }) =>
      registry.devices.push(...Array.from({ length: 5000 }, (_, index) => record(index))),
    );
    const running = start(process.execPath, [writer, espctl.home]);
    await running.shows('wrote');
    await new Promise((resolve) => setTimeout(resolve, delayMs));
    await running.stop('SIGKILL');
    expect(espctl.devices()).toHaveLength(5000);
    expect((await espctl('device', 'forget', 'device-7')).code).toBe(0);
    expect(espctl.devices()).toHaveLength(4999);
  };
  await Promise.all([0, 7, 19, 31].map(killedAfter));
});

it.each([
  ['cut short', '{"version":1,"devices":[{"na', 'STORE_DAMAGED'],
  ['empty', '', 'STORE_DAMAGED'],
  ['with a broken record', '{"version":1,"devices":[null]}', 'STORE_DAMAGED'],
  ['from a newer version', '{"version":2,"devices":{}}', 'STORE_TOO_NEW'],
])('reports a registry that is %s, and leaves it alone', async (_name, text, code) => {
  const espctl = newEspctl();
  writeFileSync(join(espctl.home, 'registry.json'), text);
  expect(await espctl.json('adopt', (await startOxrs()).address)).toMatchObject({ code: 1, json: { error: { code } } });
  expect(espctl.stored('registry.json')).toBe(text);
});

it('keeps fields that it does not know, also from a file that Notepad saved', async () => {
  const espctl = newEspctl();
  const text = JSON.stringify({ version: 1, extra: 1, devices: [{ ...record(1), more: 2 }] }, undefined, '\t');
  writeFileSync(join(espctl.home, 'registry.json'), Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'));
  await espctl('device', 'use', 'device-1');
  expect(JSON.parse(espctl.stored('registry.json'))).toMatchObject({
    extra: 1,
    defaultDevice: '1',
    devices: [{ more: 2 }],
  });
});

it('keeps secrets in a private file of their own, until the device is forgotten', async () => {
  const espctl = newEspctl();
  const file = scratchFile('password', '\uFEFFplanted secret\r\n');
  await espctl('adopt', (await startOxrs()).address, '--name', 'hall', '--password-file', file);
  expect(espctl.stored('secrets.json')).toContain('"planted secret"');
  expect(statSync(join(espctl.home, 'secrets.json')).mode & 0o777).toBe(0o600);
  expect(espctl.stored('registry.json') + (await espctl.json('device', 'show')).stdout).not.toContain('planted');
  await espctl('device', 'forget', 'hall');
  expect(espctl.stored('secrets.json')).not.toContain('planted');
});

it('holds 20,000 devices and refuses one more', async () => {
  const store = new Store(scratchFolder());
  await store.update(({ registry }) =>
    registry.devices.push(...Array.from({ length: 20_000 }, (_, index) => record(index))),
  );
  await expect(store.update(({ registry }) => registry.devices.push(record(-1)))).rejects.toMatchObject({
    code: 'TOO_LARGE',
  });
  expect(new Store(store.home).registry.devices).toHaveLength(20_000);
});

it('finds one device of a large registry by itself, and never mistakes another line for it', async () => {
  const home = scratchFolder();
  const devices = Array.from({ length: 2000 }, (_, index) => record(index));
  devices[0].firmware.name = 'device-7';
  await new Store(home).update(({ registry }) => Object.assign(registry, { devices, broker: 'mqtt://b:1883' }));
  const { registry } = new Store(home);
  expect([registry.peek('name', 'device-1999'), registry.peek('id', '5')]).toEqual([devices[1999], devices[5]]);
  expect([registry.peek('name', 'device-7'), registry.peek('name', 'nobody')]).toEqual([undefined, undefined]);
  expect(registry).toMatchObject({ broker: 'mqtt://b:1883', devices });
});

it("finds each record by its present fields across a run's own writes, another run's, and a failed one", async () => {
  const home = scratchFolder();
  const [store, other] = [new Store(home), new Store(home)];
  const save = (writer, device) => writer.update(({ devices }) => devices.save(device));
  const idsAt = (address) => store.devices.findAll('address', address).map(({ id }) => id);

  await save(store, { ...record(1), address: 'a' });
  await save(store, { ...record(2), address: 'a' });
  expect(idsAt('a')).toEqual(['1', '2']);
  await save(store, { ...record(1), address: 'a', tags: ['kept-first'] });
  expect(idsAt('a')).toEqual(['1', '2']);
  await save(store, { ...record(1), address: 'b' });
  expect([idsAt('a'), idsAt('b')]).toEqual([['2'], ['1']]);

  await save(other, { ...record(2), address: 'c' });
  await save(store, record(3));
  expect([idsAt('a'), idsAt('c')]).toEqual([[], ['2']]);

  // JSON cannot hold a BigInt, so this write fails after the record is indexed.
  await expect(save(store, { ...record(4), address: 'd', facts: { size: 1n } })).rejects.toThrow();
  expect(idsAt('d')).toEqual([]);
  await store.update(({ devices }) => devices.remove(record(2)));
  expect([idsAt('b'), idsAt('c'), idsAt('d')]).toEqual([['1'], [], []]);
});
