import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { freePort, httpServer } from '../../support/servers.js';
import { tasmotaImage } from './image.js';
import { adopted, adoptedByBroker, newHome } from './support.js';

const update = (espctl, source: string, ...flags: string[]) => espctl('ota', 'update', source, '--yes', ...flags);

/** A full build that fits only beside the minimal one. */
function release() {
  const full = tasmotaImage({ kilobytes: 600 });
  tasmotaImage({ kilobytes: 370, variant: 'minimal' }, 'tasmota-minimal.bin.gz', dirname(full));
  return full;
}

test('an image that fits is confirmed by the version, and known by its build time afterwards', async () => {
  const { device, espctl } = await adopted();
  const image = tasmotaImage({ kilobytes: 600 }, 'tasmota.bin.gz');
  expect(await update(espctl, image)).toMatchObject({
    outcome: 'confirmed',
    data: { from: '16.0.0', version: '16.1.0' },
  });
  const other = newHome();
  await other('adopt', device.address, '--name', 'it');
  expect([(await update(other, image, '-d', 'it')).outcome, device.boots]).toEqual(['unchanged', 2]);
});

test('a large image goes through the minimal build, which is fetched from the same server', async () => {
  const { device, espctl } = await adopted();
  const folder = dirname(release());
  const { url } = await httpServer((request, response) =>
    response.end(readFileSync(join(folder, basename(request.url)))),
  );
  expect((await update(espctl, `${url}/tasmota.bin`)).outcome).toBe('confirmed');
  expect([device.firmware.variant, device.boots]).toEqual(['tasmota', 3]);
});

test('a device that is left on the minimal build is a failure, even at the right version, and the next run finishes', async () => {
  const { device, espctl } = await adopted();
  const image = release();
  device.onCommand = () => device.firmware.variant === 'minimal' && Object.assign(device.firmware, { kilobytes: 900 });
  const { error } = await update(espctl, image);
  expect(error).toMatchObject({
    message: expect.stringContaining('Not enough space'),
    hint: expect.stringContaining('half updated'),
  });

  device.onCommand = () => {};
  device.firmware.kilobytes = 370;
  expect((await espctl('status')).data).toMatchObject({
    firmware: { version: '16.1.0' },
    faults: [expect.stringContaining('half updated')],
  });
  const manifest = join(dirname(image), 'manifest.json');
  await espctl('ota', 'manifest', image, '--name', 'Tasmota', '--version', '16.1.0', '--out', manifest);
  expect((await espctl('ota', 'check', manifest)).data).toMatchObject({ installed: '16.1.0', pending: true });
  expect((await espctl('output', 'on', '1')).error.hint).toContain('ota update');
  expect((await newHome()('adopt', device.address)).data.kind).toBe('tasmota');
  expect([(await update(espctl, image)).outcome, device.firmware.variant]).toEqual(['confirmed', 'tasmota']);
});

test('an ESP32 goes through safeboot, or starts from there', async () => {
  const { device, espctl } = await adopted({ hardware: 'ESP32-D0WD-V3 v3.1', firmware: { variant: 'tasmota32' } });
  const image = tasmotaImage({ chip: 'ESP32', variant: 'tasmota32' }, 'tasmota32.bin');
  expect([(await update(espctl, image)).outcome, device.boots]).toEqual(['confirmed', 3]);
  device.firmware.variant = 'safeboot';
  expect([(await update(espctl, image)).outcome, device.boots, device.firmware.variant]).toEqual([
    'confirmed',
    4,
    'tasmota32',
  ]);
});

test.each([
  ['a build for another chip', () => tasmotaImage({ chip: 'ESP32' }), 'is for ESP32'],
  ['the minimal build as the goal', () => tasmotaImage({}, 'tasmota-minimal.bin'), 'full build'],
  ['a large image with no minimal build beside it', () => tasmotaImage({ kilobytes: 600 }), 'tasmota-minimal.bin.gz'],
  [
    'an image that does not fit even then',
    () => tasmotaImage({ kilobytes: 700 }, 'big.bin', dirname(release())),
    'too large',
  ],
  ['other firmware', () => tasmotaImage({ hasName: false }), '--allow-other-product'],
  ['an older release', () => tasmotaImage({}, 'release-15.0.1/tasmota.bin'), '--allow-downgrade'],
])('%s is refused before anything is sent', async (_, image, cause) => {
  const { device, espctl } = await adopted();
  const { code, stdout } = await update(espctl, image());
  expect([code, stdout, device.boots]).toEqual([2, expect.stringContaining(cause), 1]);
});

test('an old release follows the upgrade path, gets no gzip, and keeps its variant', async () => {
  const { device, espctl } = await adopted({ firmware: { version: '7.2.0', variant: 'sensors' } });
  const refusal = async (image: string) => (await update(espctl, image)).error;
  expect((await refusal(tasmotaImage({}, 'tasmota-16.1.0.bin'))).hint).toContain('8.5.1, then 9.1.0 first');
  expect((await refusal(tasmotaImage())).message).toContain('cannot tell the version');

  const next = tasmotaImage({ version: '8.5.1', marker: 0x08050100 }, 'tasmota.bin.gz');
  expect((await update(espctl, next, '--dry-run')).data.wouldSend).toEqual([expect.stringContaining('(64 KiB')]);
  const { outcome, stderr } = await update(espctl, next);
  expect([outcome, device.firmware.version, stderr]).toEqual([
    'confirmed',
    '8.5.1',
    expect.stringContaining('"sensors" build'),
  ]);
});

describe.runIf(hasPeers('mosquitto'))('through the broker alone', () => {
  test('the device downloads both builds from espctl, and gets its OtaUrl back', async () => {
    const { device, espctl } = await adoptedByBroker(await startMosquitto(), {
      setUp: ['OtaUrl http://own.example/t.bin'],
    });
    const run = await update(espctl, release(), '--listen-port', `${await freePort()}`);
    expect(run.data, run.printed).toMatchObject({ from: '16.0.0', version: '16.1.0' });
    expect([run.outcome, device.boots, device.settings.text('OtaUrl')]).toEqual([
      'confirmed',
      3,
      'http://own.example/t.bin',
    ]);
  });

  test('a device that downloads nothing gets its OtaUrl back', async () => {
    const { device, espctl } = await adoptedByBroker(await startMosquitto(), {
      setUp: ['OtaUrl http://own.example/t.bin'],
    });
    device.onCommand = (line) => line === 'Upgrade 1' && device.settings.setText('OtaUrl', 'nowhere');
    expect((await update(espctl, tasmotaImage(), '--timeout', '3s')).error.hint).toContain('--listen-port');
    expect(device.settings.text('OtaUrl')).toBe('http://own.example/t.bin');
  });

  test('a second run finishes one that stopped on the minimal build', async () => {
    const { device, espctl } = await adoptedByBroker(await startMosquitto(), {
      setUp: ['OtaUrl http://own.example/t.bin'],
    });
    const image = release();
    device.garble = (json) =>
      device.firmware.variant === 'minimal' ? json.replace('"OtaUrl":"', '"OtaUrl":"x') : json;
    expect((await update(espctl, image)).error.hint).toContain('half updated');
    device.garble = (json) => json;
    expect([(await update(espctl, image)).outcome, device.settings.text('OtaUrl')]).toEqual([
      'confirmed',
      'http://own.example/t.bin',
    ]);
  });
});
