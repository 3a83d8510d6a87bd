import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { virtualDoorbell } from '../../../src/demo/ota/device.js';
import { emptyApp } from '../../../src/demo/ota/image.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { esp32App, esp8266App, factoryImage } from '../flash/images.js';
import { doorbells, release } from './rig.js';

const NEXT = emptyApp('Doorbell', '1.1.0');
const bin = (bytes: Buffer | string) => scratchFile('app.bin', bytes);
const outcomes = ({ json }) => json.results.map(({ outcome, reason, error }) => error?.code ?? reason ?? outcome);

describe('before the first byte', () => {
  let rig: Awaited<ReturnType<typeof doorbells>>;
  beforeAll(async () => {
    rig = await doorbells();
  });

  const cutDownload = async () => {
    const { url } = await httpServer((_, response) => {
      response
        .writeHead(200, { 'content-length': NEXT.length })
        .write(NEXT.subarray(0, 9000), () => response.destroy());
    });
    return [`${url}/app.bin`];
  };

  test.each([
    ['a bad MD5', 2, 'MD5', () => [release('1.1.0', { ota: { md5: '0'.repeat(32) } }).manifest]],
    ['another line of chips', 2, 'is for ESP8266', () => [bin(esp8266App())]],
    ['another chip than --chip', 2, 'is for ESP32,', () => [bin(NEXT), '--chip', 'esp32c3']],
    [
      'a manifest that lists the wrong chip',
      2,
      'lists it for',
      () => [release('1.1.0', { chips: ['ESP32-S3'] }).manifest],
    ],
    ['a choice of chips', 2, '--chip', () => [release('1.1.0', { chips: ['ESP32', 'ESP32-S3'] }).manifest]],
    ['a cut download', 3, 'was interrupted', cutDownload],
    ['a truncated file', 2, 'truncated', () => [bin(NEXT.subarray(0, 9000))]],
    ['an error page', 2, 'web page', () => [bin('<!DOCTYPE html><title>404</title>')]],
    ['a factory image', 2, 'factory image', () => [bin(factoryImage())]],
    ['an image too large', 2, 'too large', () => [bin(esp32App({ version: '2.0.0', code: Buffer.alloc(1_400_000) }))]],
    ['a downgrade', 2, '--allow-downgrade', () => [release('0.9.0').manifest]],
    ['a downgrade in a bare image', 2, '--allow-downgrade', () => [release('0.9.0').file]],
    ['another product', 2, '--allow-other-product', () => [release('1.0.0', { name: 'Kettle' }).manifest]],
    ['no source', 2, 'remembers no manifest', () => []],
  ])('%s sends nothing', async (_, code, words, args) => {
    const run = await rig.update(...(await args()));
    expect(JSON.stringify(run.result.error)).toContain(words);
    expect([run.code, rig.uploads()]).toEqual([code, [0]]);
  });

  test('it needs --yes, and a dry run does not', async () => {
    const refused = await rig.espctl.json('ota', 'update', bin(NEXT));
    expect([refused.code, refused.json.error.code]).toEqual([2, 'NEEDS_CONSENT']);
    const dry = await rig.espctl.json('ota', 'update', bin(NEXT), '--dry-run');
    expect(dry.result.data.wouldSend[0]).toContain(`POST http://${rig.device.address}/api/ota`);
    expect(dry.stderr).toContain('could not check that it is an ESP32');
    expect([dry.code, rig.uploads()]).toEqual([0, [0]]);
  });

  test('another board at the address gets nothing', async () => {
    rig.device.payload.network.mac = '02:00:00:00:09:09';
    const run = await rig.update(bin(NEXT));
    expect([run.code, outcomes(run), rig.uploads()]).toEqual([1, ['WRONG_DEVICE'], [0]]);
  });
});

describe.concurrent('after the last byte', () => {
  test('a manifest on the web is installed once, and the chip is remembered', async () => {
    const { espctl, update, uploads } = await doorbells();
    const { text, image } = release('1.1.0', { chips: ['ESP32-C3', 'ESP32'] });
    const { url } = await httpServer((request, response) => response.end(request.url === '/fw/app.bin' ? image : text));
    const first = await update(`${url}/fw/latest`, '--chip', 'ESP32');
    expect(first.result).toMatchObject({ outcome: 'confirmed', data: { from: '1.0.0', version: '1.1.0' } });
    expect(espctl.devices()[0].firmware).toEqual({ name: 'Virtual Doorbell', version: '1.1.0' });
    expect(outcomes(await update(`${url}/fw/latest`))).toEqual(['unchanged']);
    const again = await update(`${url}/fw/latest`, '--reinstall');
    expect([outcomes(again), uploads()]).toEqual([['sent'], [2]]);
  });

  test('settings that the update erased are put back, and one that cannot be halts the run', async () => {
    const [config, mqtt] = [{ chime: 3 }, { broker: '127.0.0.1', port: 1, username: 'bell', password: 'unknown' }];
    const { update, devices } = await doorbells(3, { config });
    devices[1].mqtt = mqtt;
    for (const device of devices) {
      const take = device.routes.get('POST /ota');
      device.routes.set('POST /ota', (image) => {
        [device.config, device.mqtt] = [undefined, undefined];
        return take(image);
      });
    }
    const run = await update(bin(NEXT), '-d', 'all');
    expect(outcomes(run)).toEqual(['confirmed', 'NOT_CONFIRMED', 'halted']);
    expect(run.json.results[0].note).toContain('put them back');
    expect(run.json.results[1].error.hint).toContain('"username":"bell"');
    expect(devices.map((device) => [device.config, device.mqtt])).toEqual(Array(3).fill([config, undefined]));
  });

  test('a device that falls back to an earlier app has failed', async () => {
    const { update, device } = await doorbells();
    device.routes.set('POST /ota', () => {
      device.payload.firmware.version = '0.5.0';
      return { status: 204, thenRestart: true };
    });
    expect(outcomes(await update(bin(NEXT)))).toEqual(['NOT_CONFIRMED']);
  });

  test("a Rack32 is an ESP32 unless --chip says otherwise, and the framework's version is no downgrade", async () => {
    const { update, device } = await doorbells();
    device.payload.configSchema.properties.eventDisplaySeconds = { type: 'integer' };
    const plans = [
      [bin(esp32App({ chip: 'ESP32-C3', version: '2.0.0' }))],
      [bin(esp32App({ chip: 'ESP32-C3', version: '2.0.0' })), '--chip', 'ESP32-C3'],
      [bin(emptyApp('esp32-arduino-lib-builder', '0.1.0'))],
    ];
    const runs = await Promise.all(plans.map((args) => update(...args, '--dry-run')));
    expect(runs.flatMap(outcomes)).toEqual(['BAD_INPUT', 'dry-run', 'dry-run']);
  });

  test('the overrides let an older version of another product through', async () => {
    const { update } = await doorbells();
    const run = await update(
      release('0.9.0', { name: 'Kettle' }).manifest,
      '--allow-downgrade',
      '--allow-other-product',
    );
    expect(run.result).toMatchObject({ outcome: 'confirmed', data: { version: '0.9.0' } });
  });

  test('firmware from before the /api prefix is updated at /ota', async () => {
    const { update, device } = await doorbells(1, { apiPrefix: '' });
    expect(outcomes(await update(bin(NEXT)))).toEqual(['confirmed']);
    expect(device.requests).toContain('POST /ota');
  });

  test('so is API 2.0, which has the prefix on every other route', async () => {
    const { payload } = virtualDoorbell();
    const { url } = await httpServer(async (request, response) => {
      if ((await buffer(request)).equals(NEXT) && request.url === '/ota') {
        payload.firmware.version = '1.1.0';
        response.writeHead(204).end();
      } else response.writeHead(/^\/api\/(?!ota)/.test(request.url) ? 200 : 404).end(JSON.stringify(payload));
    });
    expect(outcomes(await newEspctl().json('ota', 'update', bin(NEXT), '-d', url, '--yes'))).toEqual(['confirmed']);
  });

  test.each([
    ['comes back with the old version', 1, 'NOT_CONFIRMED', () => ({ status: 204, thenRestart: true })],
    ['refuses it', 1, 'REFUSED', () => ({ status: 500, body: 'Bad Size Given' })],
    ['answers 200 with a failure', 1, 'REFUSED', () => ({ status: 200, body: 'Update Failed' })],
    ['cuts the connection', 3, 'CONNECTION_LOST', (device) => device.stop().then(() => ({ status: 204 }))],
  ])('a device that %s has failed', async (_, code, error, answer) => {
    const { update, device, espctl, uploads } = await doorbells();
    device.routes.set('POST /ota', () => answer(device));
    const run = await update(bin(NEXT));
    expect([run.code, outcomes(run), uploads()]).toEqual([code, [error], [1]]);
    expect(espctl.devices()[0].firmware.version).toBe('1.0.0');
  });

  test.each([
    ['cut', 'CONNECTION_LOST', (request) => request.once('data', () => request.destroy())],
    ['stalled', 'TIMEOUT', () => {}],
  ])('an upload that is %s half-way has failed', async (_, code, onUpload) => {
    const { payload } = virtualDoorbell();
    const { url } = await httpServer((request, response) =>
      request.method === 'POST' ? onUpload(request) : response.end(JSON.stringify({ ...payload, system: {} })),
    );
    const large = bin(esp32App({ code: Buffer.alloc(12_000_000) }));
    const run = await newEspctl().json('ota', 'update', large, '-d', url, '--yes', '--timeout', '4s');
    expect(run.result.error).toMatchObject({ code, message: expect.stringContaining('accepted the image') });
    expect(run.code).toBe(3);
  });

  test('a device that never returns has failed, and may have the image', async () => {
    const { update, device } = await doorbells();
    device.restart = () => void device.stop();
    const run = await update(bin(NEXT), '--timeout', '4s');
    expect(run.result.error).toMatchObject({
      code: 'TIMEOUT',
      maybeApplied: true,
      message: expect.stringContaining('did not come back'),
    });
    expect(run.code).toBe(3);
  });

  test("a version that is not the manifest's is no confirmation", async () => {
    const { update } = await doorbells();
    const run = await update(release('1.2.0', { image: NEXT }).manifest);
    expect(run.result.error.message).toContain('version 1.1.0, not with 1.2.0');
  });
});

describe.concurrent('many devices', () => {
  test('it passes an offline one, halts at a failure, and carries on in the next run', async () => {
    const { update, devices, uploads } = await doorbells(4);
    const [offline, , failing] = devices;
    const install = failing.routes.get('POST /ota');
    await offline.stop();
    failing.routes.set('POST /ota', () => ({ status: 500, body: 'Flash Write Failed' }));
    const first = await update(bin(NEXT), '-d', 'all');
    expect([first.code, outcomes(first)]).toEqual([5, ['UNREACHABLE', 'confirmed', 'REFUSED', 'halted']]);

    await offline.start();
    failing.routes.set('POST /ota', install);
    const second = await update(bin(NEXT), '-d', 'all', '--batch', '3');
    expect([second.code, outcomes(second)]).toEqual([0, ['confirmed', 'unchanged', 'confirmed', 'confirmed']]);
    expect(uploads()).toEqual([1, 1, 2, 1]);
  });

  test('the canary runs the new version before a batch starts together', async () => {
    const { update, devices } = await doorbells(3);
    const [canary, ...others] = devices;
    const canaryVersions = [];
    const waiting = [];
    for (const device of others) {
      const install = device.routes.get('POST /ota');
      device.routes.set('POST /ota', async (image) => {
        canaryVersions.push(canary.payload.firmware.version);
        await new Promise((resolve) => waiting.push(resolve) === 2 && waiting.map((go) => go()));
        return install(image);
      });
    }
    const run = await update(release('1.1.0').manifest, '-d', 'all', '--canary', '1', '--batch', '2');
    expect([run.code, canaryVersions]).toEqual([0, ['1.1.0', '1.1.0']]);
  });

  test('an image that is wrong for one device touches none', async () => {
    const { update, devices, uploads } = await doorbells(2);
    devices[1].payload.firmware.version = '2.0.0';
    const run = await update(release('1.1.0').manifest, '-d', 'all');
    expect([run.code, outcomes(run), uploads()]).toEqual([2, ['halted', 'BAD_INPUT'], [0, 0]]);
  });
});

describe.concurrent('ota check', () => {
  test('compares versions, and exits 6 unless the device has caught up', async () => {
    const { espctl, device } = await doorbells();
    device.payload.firmware.version = '2024.9';
    const check = async (version: string) => {
      const { code, result } = await espctl.json('ota', 'check', release(version).manifest);
      return [code, result.data.state];
    };
    expect(await Promise.all(['2024.10', 'v2024.9.0', '2023.12', '$VERSION', ''].map(check))).toEqual([
      [6, 'behind'],
      [0, 'current'],
      [0, 'ahead'],
      [6, 'different'],
      [6, 'unknown'],
    ]);
  });

  test('a device remembers its manifest, and is updated from it', async () => {
    const { espctl, update } = await doorbells(2);
    const told = await espctl('ota', 'check', release('1.1.0').manifest, '--remember', '-d', 'a');
    expect(told.stdout).toMatch(/1\.0\.0 → 1\.1\.0.*\n {2}A softer\n {2}chime\n {2}https:\/\/example.com\/r/);
    expect(outcomes(await update('-d', 'all'))).toEqual(['confirmed', 'unsupported']);
    expect((await espctl('ota', 'update', '-d', 'all')).stderr).toBe(
      'Skipped 1 device with no remembered source: b.\n',
    );
    expect(await espctl('ota', 'check', '--quiet')).toMatchObject({ code: 0, stdout: '' });
    await espctl('ota', 'check', '--forget', '-d', 'a');
    expect((await espctl('ota', 'check')).code).toBe(2);
  });

  test('a URL with a login is not stored', async () => {
    const { espctl, device } = await doorbells();
    const run = await espctl('ota', 'check', `http://me:hunter2@${device.address}/m.json`, '--remember');
    expect(run.code).toBe(2);
    expect(run.stderr + espctl.stored('registry.json')).not.toContain('hunter2');
  });
});
