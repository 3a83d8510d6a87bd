// stored/v1 is what the first release wrote for one small house. It is never edited: a new format gets a new folder.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { readProximityNotes } from '../../src/store/proximity.js';
import { newEspctl } from '../support/cli.js';
import { BUILD_TIMEOUT_MS, hasEsphome, startFirmware } from '../support/firmware.js';
import { startMosquitto } from '../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../support/peers.js';
import { scratchFolder } from '../support/scratch.js';
import { about, expectKept, PROMISES } from './ledger.js';

const SAMPLES = fileURLToPath(new URL('stored/v1', import.meta.url));
const SAMPLE_MAC = '02:00:00:00:00:01';

const sample = (...path: string[]) => readFileSync(join(SAMPLES, ...path), 'utf8');
const expectOf = (actual: unknown) => expect(actual, `This breaks a promise: ${PROMISES.stored}`);

/** A copy of a folder of samples, in which the smoke detector has another MAC. */
function copyOf(folder: string, mac = SAMPLE_MAC) {
  const copy = scratchFolder();
  for (const file of readdirSync(join(SAMPLES, folder), { withFileTypes: true }).filter((one) => one.isFile())) {
    writeFileSync(join(copy, file.name), sample(folder, file.name).replaceAll(SAMPLE_MAC, mac), { mode: 0o600 });
  }
  return copy;
}

const espctlAtHome = (mac?: string) => newEspctl({ ESPCTL_HOME: copyOf('home', mac) });

test('the registry lists every device, with all that it could do', async () => {
  const { devices } = JSON.parse(sample('home', 'registry.json'));
  const { data } = (await espctlAtHome().json('device', 'list')).json;
  const byName = (list) => Object.fromEntries(list.map((device) => [device.name, device]));
  expectOf(byName(data ?? [])).toMatchObject(
    byName(
      devices.map(({ name, kind, address, mac, tags, firmware }) => ({ name, kind, address, mac, tags, firmware })),
    ),
  );
  expectKept(
    'capabilities',
    data.flatMap(({ name, kind, capabilities }) => about(`the stored ${kind} device ${name}`, capabilities)),
  );
});

test('a change to the registry, the secrets or the proximity notes keeps all the rest', async () => {
  const espctl = espctlAtHome();
  for (const command of [
    ['device', 'set', 'shelf', '--password', 'another', '--force'],
    ['device', 'tag', 'shelf', 'new'],
    ['proximity', 'label', '06:00:00:00:00:02', 'other'],
  ]) {
    expectOf((await espctl.json(...command)).json).toMatchObject({ ok: true });
  }
  for (const name of ['registry.json', 'secrets.json', 'proximity.json']) {
    const before = JSON.parse(sample('home', name).replace('"tags":[]', '"tags":["new"]'));
    expect(espctl.stored(name)).not.toBe(sample('home', name));
    expectOf(JSON.parse(espctl.stored(name))).toMatchObject({ ...before, version: expect.any(Number) });
  }
});

test('the proximity notes give their pairing, labels and calibrations', () => {
  expectOf(readProximityNotes(copyOf('home'))).toMatchObject({
    paired: '06:AA:BB:CC:DD:EE',
    stations: { '06:AA:BB:CC:DD:EE': { label: 'Küche tablet', atOneMetre: { hallway: -47 } } },
  });
});

test('the history shows every entry', async () => {
  const lines = sample('home', 'history.jsonl').trim().split('\n');
  const entries = lines.map((line) => JSON.parse(line)).map(({ version: _, ...entry }) => entry);
  expectOf((await espctlAtHome().json('history')).json.data).toMatchObject(entries);
});

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('with the firmware and its broker', () => {
  test('its settings, the secrets, the fleet file and the backup agree', { timeout: BUILD_TIMEOUT_MS }, async () => {
    await startMosquitto({ users: { home: 'sample-broker-password' }, config: ['listener 1883 127.0.0.1'] });
    const firmware = await startFirmware('smoke-detector', { port: 8080 });
    await firmware.stop();
    for (const slot of ['settings.0', 'settings.1']) {
      copyFileSync(join(SAMPLES, 'firmware', slot), join(firmware.state, slot));
    }
    await firmware.start();

    const { mqtt, config } = JSON.parse(sample('firmware', 'settings.0').split('\n')[1]);
    const { password: _, ...broker } = mqtt;
    const headers = { authorization: `Basic ${btoa(':sample-password')}` };
    const read = async (path: string) => (await firmware.request(path, { headers })).body;
    expectOf((await firmware.request('/api/config')).status).toBe(401);
    expectOf(await read('/api/config')).toEqual(config);
    await expect
      .poll(() => read('/api/mqtt'), { timeout: 30_000, message: PROMISES.stored })
      .toMatchObject({ ...broker, connected: true });

    const espctl = espctlAtHome(firmware.mac);
    const answerTo = async (...args: string[]) => (await espctl.json(...args, '--timeout', '30s')).result;
    expectOf(await answerTo('config', 'get')).toMatchObject({ device: 'hall', data: config });
    expectOf(await answerTo('mqtt', 'pub', 'a', 'b')).toMatchObject({ ok: true });

    // With the config gone, what comes back can only have come from the file.
    const files = {
      apply: join(copyOf('.', firmware.mac), 'fleet.yaml'),
      restore: copyOf('backups', firmware.mac),
    };
    const { version } = (await read('/api/adopt')).firmware;
    writeFileSync(files.apply, readFileSync(files.apply, 'utf8').replace('"0.1.0"', `"${version}"`));
    for (const [command, path] of Object.entries(files)) {
      await firmware.request('/api/config', { method: 'POST', headers, body: '{}' });
      expect(await read('/api/config')).toEqual({});
      expectOf(await answerTo('fleet', command, path)).toMatchObject({ device: 'hall', outcome: 'confirmed' });
      expectOf(await read('/api/config')).toEqual(config);
    }
  });
});
