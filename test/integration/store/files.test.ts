import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, lstatSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readProximityNotes } from '../../../src/store/proximity.js';
import { Store } from '../../../src/store/store.js';
import { writeAtomically } from '../../../src/store/write.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';

const record = (name, more = {}) => ({
  ...{ id: name, name, kind: 'oxrs', address: null, mac: null, firmware: { name: null, version: null } },
  ...{ routes: {}, facts: {}, tags: [], preferences: {}, ...more },
});
const filler = (amount) => Array.from({ length: amount }, (_, index) => record(`device-${index}`));
const modeOf = (path) => statSync(path).mode & 0o777;

async function homeWith(devices, secrets = {}) {
  const home = scratchFolder();
  await new Store(home).update((stored) => {
    stored.registry.devices = devices;
    Object.assign(stored.secrets.devices, secrets);
  });
  return home;
}

function edit(path, from, to) {
  writeFileSync(path, readFileSync(path, 'latin1').replace(from, to), 'latin1');
  return readFileSync(path);
}

/** False for other users than root, and in a user namespace. */
function canGiveAway() {
  try {
    chownSync(scratchFile('probe', ''), 1234, 1234);
    return true;
  } catch {
    return false;
  }
}

describe('a write', () => {
  it('goes through a link, even a dangling one, and keeps the mode', () => {
    const folder = scratchFolder();
    const [link, target] = [join(folder, 'link'), join(folder, 'target')];
    symlinkSync('target', link);
    writeAtomically(link, 'one');
    chmodSync(target, 0o664);
    writeAtomically(link, 'two');
    expect([lstatSync(link).isSymbolicLink(), readFileSync(target, 'utf8'), modeOf(target)]).toEqual([
      true,
      'two',
      0o664,
    ]);
  });

  it.each([
    [0o640, 0o640],
    [0o644, 0o600],
  ])('of secrets turns mode %d into %d', (before, after) => {
    const path = scratchFile('secrets', '');
    chmodSync(path, before);
    writeAtomically(path, 'x', 0o600);
    expect(modeOf(path)).toBe(after);
  });

  it('never replaces a pipe, and does not wait for its reader', () => {
    const path = join(scratchFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    expect(() => writeAtomically(path, 'x')).toThrow('no program reads');
    expect(lstatSync(path).isFIFO()).toBe(true);
  });

  it('reaches stdout through a link to it', async () => {
    const [espctl, link] = [newEspctl(), join(scratchFolder(), 'out')];
    symlinkSync('/proc/self/fd/1', link);
    await espctl('adopt', (await startOxrs()).address, '--name', 'hall');
    expect((await espctl('status', '--csv', '--output', link)).stdout).toContain('hall,');
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
  });

  it("by root leaves a user's files to that user", async ({ skip }) => {
    if (!canGiveAway()) skip();
    const home = await homeWith([record('a')]);
    chownSync(home, 1234, 1234);
    chownSync(join(home, 'registry.json'), 4321, 4321);
    await new Store(home).update(({ registry, secrets }) => {
      [registry.defaultDevice, secrets.devices.a] = ['a', { password: 'planted' }];
    });
    expect(['registry.json', 'secrets.json'].map((name) => statSync(join(home, name)).uid)).toEqual([4321, 1234]);
  });
});

describe('an invalid byte', () => {
  it.each([0, 2000])('in a registry with %d more devices is reported, and nothing is rewritten', async (amount) => {
    const home = await homeWith([record('küche'), record('hall'), ...filler(amount)]);
    const bytes = edit(join(home, 'registry.json'), '"name":"hall', '"name":"h\xe4ll');
    expect(() => new Store(home).registry).toThrow('not valid UTF-8');
    await expect(new Store(home).update(() => {})).rejects.toMatchObject({ code: 'STORE_DAMAGED' });
    expect(readFileSync(join(home, 'registry.json')).equals(bytes)).toBe(true);
  });

  it('in the secrets or the proximity file is reported', async () => {
    const home = await homeWith([record('a')], { a: { password: 'planted' } });
    edit(join(home, 'secrets.json'), 'planted', 'pl\xe4nted');
    writeFileSync(join(home, 'proximity.json'), '{"version":1,"stations":{"x":{"label":"\xe4"}}}', 'latin1');
    expect(() => new Store(home).secretsOf({ id: 'a' })).toThrow('not valid UTF-8');
    expect(() => readProximityNotes(home)).toThrow('not valid UTF-8');
  });
});

describe('a hand-edited registry', () => {
  const [web, api] = [(url) => ({ http: { url } }), (host, port = 6053) => ({ api: { host, port } })];
  it.each([
    ['new:81', web('http://old'), web('http://new:81')],
    ['old', web('http://old:81'), web('http://old')],
    ['new/attic', web('https://old/proxy'), web('https://new/attic')],
    ['http://new/', web('http://old'), web('http://new')],
    ['[::1]:81', web('http://old'), web('http://[::1]:81')],
    ['new:6054', api('old'), api('new', 6054)],
    ['new:6053', { ...web('http://old:81'), ...api('old') }, { ...web('http://new:81'), ...api('new') }],
    ['old', { ...web('http://old:81'), ...api('old') }, { ...web('http://old:81'), ...api('old') }],
    ['old:80', web('http://old:80'), web('http://old:80')],
  ])('with the address %s and the routes %j leads to %j', async (address, routes, expected) => {
    const home = await homeWith([record('a', { address, routes })]);
    expect(new Store(home).registry.devices[0].routes).toEqual(expected);
  });

  it('names the device whose address is none', async () => {
    const home = await homeWith([record('hall', { address: '1.2.3', routes: web('http://old') })]);
    expect(() => new Store(home).registry).toThrow(/"address".* hall/);
  });

  it.each([
    ['copy', 'hall', 0],
    ['hall', 'copy', 0],
    ['copy', 'hall', 2000],
  ])('forgets %s and keeps %s with its password, among %d others', async (gone, kept, amount) => {
    const devices = [record('hall'), record('copy', { id: 'hall' }), ...filler(amount)];
    const home = await homeWith(devices, { hall: { password: 'planted' } });
    expect((await newEspctl({ ESPCTL_HOME: home })('device', 'forget', '-d', gone)).code).toBe(0);
    const store = new Store(home);
    const left = store.registry.devices.filter(({ name }) => !name.startsWith('device-'));
    expect(left.map((device) => [device.name, store.secretsOf(device).password])).toEqual([[kept, 'planted']]);
  });
});

it('refresh shows what another run has stored, and keeps its data when a file is damaged', async () => {
  const home = await homeWith([record('a')]);
  const store = new Store(home);
  store.refresh();
  const { registry } = store;
  store.refresh();
  expect(store.registry).toBe(registry);
  await new Store(home).update(({ secrets }) => Object.assign(secrets.devices, { a: { password: 'changed' } }));
  store.refresh();
  writeFileSync(join(home, 'secrets.json'), '{');
  expect(() => store.refresh()).toThrow('damaged');
  expect(store.secretsOf({ id: 'a' }).password).toBe('changed');
});
