import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { httpServer } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { doorbells, release } from './rig.js';

const savedFiles = ({ home }) => readdirSync(home).filter((name) => name.startsWith('update-'));

/** A device whose update formats its storage, and does not finish until `finish` is called. */
async function formatting() {
  const rig = await doorbells(1, { config: { chime: 3, volume: 7 } });
  const { device } = rig;
  device.payload.configSchema.properties = { chime: { type: 'integer' }, volume: { type: 'integer' } };
  const take = device.routes.get('POST /ota');
  let finish: () => void;
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  device.routes.set('POST /ota', async (image) => {
    await finished;
    device.config = undefined;
    return take(image);
  });
  const startUpdate = async (source: string) => {
    const running = rig.espctl.start('ota', 'update', source, '--yes', '--json');
    await until(() => rig.uploads()[0] === 1);
    return running;
  };
  const interrupt = async (source: string) => {
    await (await startUpdate(source)).stop('SIGINT');
    finish();
    await until(() => device.config === undefined);
    device.restart();
    await until(() => device.boots === 2);
  };
  return { ...rig, finish, startUpdate, interrupt };
}

describe.concurrent('settings that an interrupted update erased', () => {
  test('are in a private file, from which the next run restores them', async () => {
    const { espctl, device, update, uploads, interrupt } = await formatting();
    const { manifest } = release('1.1.0');
    await interrupt(manifest);
    expect(savedFiles(espctl).map((name) => statSync(join(espctl.home, name)).mode & 0o777)).toEqual([0o600]);
    expect([(await update(manifest, '--dry-run')).result.reason, device.config]).toEqual(['dry-run', undefined]);
    expect((await update(manifest)).result).toMatchObject({
      outcome: 'confirmed',
      note: expect.stringContaining('put them back'),
    });
    expect([device.config, uploads(), savedFiles(espctl)]).toEqual([{ chime: 3, volume: 7 }, [1], []]);
  });

  test('outlast a `config set` and another update, and the newer value wins', async () => {
    const { espctl, device, update, interrupt } = await formatting();
    await interrupt(release('1.1.0').manifest);
    expect((await espctl('config', 'set', 'chime=5')).code).toBe(0);
    expect((await update(release('1.2.0').manifest)).result.outcome).toBe('confirmed');
    expect([device.config, savedFiles(espctl)]).toEqual([{ chime: 5, volume: 7 }, []]);
  });

  test('are not given to another board', async () => {
    const { device, update } = await doorbells(1, { config: { chime: 3 } });
    const take = device.routes.get('POST /ota');
    device.routes.set('POST /ota', (image) => {
      [device.config, device.payload.network.mac] = [undefined, '02:00:00:00:09:09'];
      return take(image);
    });
    const { error } = (await update(release('1.1.0').manifest)).result;
    expect([error.code, error.maybeApplied, device.config]).toEqual(['WRONG_DEVICE', true, undefined]);
  });
});

test('a second update and a `config set` wait for the update that is under way', async () => {
  const { espctl, device, update, uploads, finish, startUpdate } = await formatting();
  const { manifest } = release('1.1.0');
  const first = await startUpdate(manifest);
  const count = (route) => device.requests.filter((line) => line === `GET /api/${route}`).length;
  const [reads, plans] = [count('config'), count('adopt')];
  const second = update(manifest);
  // It identifies and inspects the device in the survey, and again at its turn.
  await until(() => count('adopt') >= plans + 4);
  const setting = espctl.json('config', 'set', 'chime=5');
  await until(() => count('config') > reads);
  finish();
  const runs = await Promise.all([first.finished(), second, setting]);
  expect(runs.map(({ result }) => result.outcome)).toEqual(['confirmed', 'unchanged', 'confirmed']);
  expect([uploads(), device.config]).toEqual([[1], { chime: 5, volume: 7 }]);
});

describe.concurrent('a token in the URL of a manifest', () => {
  async function privateManifest() {
    const { text } = release('1.0.0');
    const { url } = await httpServer((request, response) =>
      request.url.endsWith('?token=planted') ? response.end(text) : response.writeHead(403).end(),
    );
    return `${url}/manifest.json?token=planted`;
  }

  test('is remembered among the secrets, and never printed', async () => {
    const { espctl } = await doorbells();
    const runs = [await espctl('ota', 'check', await privateManifest(), '--remember', '--debug')];
    runs.push(await espctl.json('ota', 'check', '--debug'), await espctl.json('device', 'show'));
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0]);
    expect(runs.map(({ stdout, stderr }) => stdout + stderr) + espctl.stored('registry.json')).not.toContain('planted');
    await espctl('ota', 'check', '--forget');
    expect(espctl.stored('secrets.json')).not.toContain('planted');
  });

  test('that is in the registry still works, and moves at the next write', async () => {
    const { espctl } = await doorbells();
    const path = join(espctl.home, 'registry.json');
    const preferences = JSON.stringify({ ota: { manifest: await privateManifest() } });
    writeFileSync(path, readFileSync(path, 'utf8').replace('"preferences":{}', `"preferences":${preferences}`));
    expect((await espctl.json('device', 'show')).stdout).not.toContain('planted');
    expect((await espctl('ota', 'check')).code).toBe(0);
    await espctl('device', 'tag', 'a', 'porch');
    expect(espctl.stored('registry.json')).not.toContain('planted');
    expect((await espctl('ota', 'check')).code).toBe(0);
  });
});
