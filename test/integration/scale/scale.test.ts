import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { matchAll } from '../../../src/runtime/select.js';
import { Store } from '../../../src/store/store.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';

const fleetOf = (size: number) =>
  Array.from({ length: size }, (_, index) => ({
    id: `${index}`,
    name: `Device-${index}`,
    kind: 'oxrs',
    address: null,
    mac: index < 10 ? `02:00:00:00:00:0${index}` : null,
    firmware: { name: null, version: null },
    routes: {},
    facts: {},
    tags: [],
    preferences: {},
  }));

async function storeWith(size: number) {
  const store = new Store(scratchFolder());
  await store.update(({ registry }) => registry.devices.push(...fleetOf(size)));
  return store;
}

const addTag = (store: Store, id: string, tag: string) =>
  store.updateSoon(({ devices }) => {
    const device = devices.find('id', id);
    if (device) devices.save({ ...device, tags: [...device.tags, tag] });
  });
const tagsOnDisk = ({ home }: Store) => new Store(home).registry.devices.map(({ tags }) => tags.join());

it('selects the same with many selectors as with each alone', () => {
  const devices = fleetOf(40);
  const selectors = ['02-00-00-00-00-03', ...Array.from({ length: 20 }, (_, index) => `DEVICE-${index + 10}`)];
  expect(matchAll(devices, selectors)).toEqual(selectors.flatMap((selector) => matchAll(devices, [selector])));
  expect(() => matchAll(devices, [...selectors, 'nobody'])).toThrow('No device is called "nobody".');
});

it('applies updates in their order, and skips a record that is gone', async () => {
  const store = await storeWith(3);
  await Promise.all([addTag(store, '1', 'a'), addTag(store, '1', 'b'), addTag(store, 'gone', 'c')]);
  await addTag(store, '2', 'd');
  expect(tagsOnDisk(store)).toEqual(['', 'a,b', 'd']);
});

it('lets no device of a fleet wait for its update, and has them all on disk even when the run fails', async () => {
  const store = await storeWith(200);
  const run = async () => {
    for (const { id } of store.registry.devices) await addTag(store, id, 'seen');
    expect(new Set(tagsOnDisk(store))).toEqual(new Set(['']));
    throw new Error('stopped');
  };
  await expect(store.batchUpdates(run, expect.unreachable)).rejects.toThrow('stopped');
  expect(new Set(tagsOnDisk(store))).toEqual(new Set(['seen']));
});

it('reports gathered updates that cannot be written, and keeps the result of the run', async () => {
  const store = new Store(scratchFolder());
  mkdirSync(join(store.home, 'registry.json'));
  const faults = [];
  const run = () => addTag(store, '1', 'a').then(() => 'done');
  expect(await store.batchUpdates(run, (fault) => faults.push(fault))).toBe('done');
  expect(faults).toMatchObject([{ code: 'FILE_ERROR' }]);
});

it('switches a stock OXRS light with the identity check, one read and one write', async () => {
  const [espctl, device] = [newEspctl(), await startOxrs()];
  await espctl('adopt', device.address);
  device.requests.length = 0;
  expect((await espctl.json('light', 'off')).result.outcome).toBe('sent');
  expect(device.requests).toEqual(['GET /api/adopt', 'GET /api/config', 'POST /api/command']);
});

it('sees what another run wrote between two of its own writes', async () => {
  const store = await storeWith(3);
  await addTag(store, '0', 'a');
  await addTag(new Store(store.home), '1', 'b');
  await addTag(store, '2', 'c');
  expect(tagsOnDisk(store)).toEqual(['a', 'b', 'c']);
});

it('fails an edit in place, which would not be stored', async () => {
  const store = await storeWith(1);
  const edit = store.update(({ devices }) => Object.assign(devices.find('id', '0'), { tags: ['a'] }));
  await expect(edit).rejects.toThrow('read only');
});
