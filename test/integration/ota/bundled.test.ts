import { describe, expect, test } from 'vitest';
import { virtualDoorbell } from '../../../src/demo/ota/device.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { esphomeListener } from './listeners.js';
import { doorbells, release } from './rig.js';

/** A simulated ESP32 with the bundled firmware, whose adopt payload has the fields of the first release. */
async function board({
  espctl = newEspctl({ ESPCTL_PASSWORD: 'secret' }),
  name = 'a',
  otaPassword = 'secret',
  features = {},
} = {}) {
  const device = virtualDoorbell(`02:00:00:00:06:0${name}`);
  const { payload } = device;
  payload.firmware.hardware = 'ESP32';
  payload.espctl = {
    features,
    get bootId() {
      return `boot-${device.boots}`;
    },
  };
  const onInstalled = () => {
    payload.firmware.version = '1.1.0';
    device.restart();
  };
  const native = await esphomeListener({ password: otaPassword, onInstalled });
  await device.start();
  afterFile(() => device.stop());
  expect(
    (await espctl.withEnv({ ESPCTL_PASSWORD: '' }).json('adopt', device.address, '--name', name)).result.data.kind,
  ).toBe('espctl');
  const update = async (...flags: string[]) =>
    (await espctl.json('ota', 'update', release('1.1.0').manifest, '--yes', ...flags)).result;
  const uploads = () => ({
    native: native.uploads.filter(({ isComplete }) => isComplete).length,
    rest: device.requests.filter((line) => line.includes('/api/ota')).length,
  });
  return { espctl, device, update, uploads, port: ['--port', `${native.port}`] };
}

/** Calls `event` when the restarted device has been asked several times, which happens only in a soak. */
function duringSoak(device, event: () => void) {
  let asked = 0;
  device.routes.set('GET /adopt', () => {
    if (device.boots === 2 && ++asked === 4) event();
    return { status: 200, body: device.payload };
  });
}

describe.concurrent('the bundled firmware on a chip', () => {
  test('is updated by native OTA with the device password, and may still roll back', async () => {
    const { update, uploads, port } = await board();
    expect(await update(...port)).toMatchObject({
      outcome: 'confirmed',
      data: { rollbackPossible: true },
      note: expect.stringContaining('rollback is still possible'),
    });
    expect(uploads()).toEqual({ native: 1, rest: 0 });
  });

  test.each([
    ['a closed port', {}, async () => ['--port', `${await freePort()}`]],
    ['a refused login', { otaPassword: 'other' }, (port) => port],
    ['--via web', {}, (port) => [...port, '--via', 'web']],
  ])('is updated over REST after %s', async (_, options, flags) => {
    const { update, uploads, port } = await board(options);
    expect([(await update(...(await flags(port)))).outcome, uploads()]).toEqual(['confirmed', { native: 0, rest: 1 }]);
  });

  test('gets no fall-back under --via native, and no native OTA through a forwarded port', async () => {
    const { update, uploads, port } = await board({ otaPassword: 'other' });
    expect((await update('--dry-run')).data.wouldSend[0]).toMatch(/^POST /);
    expect((await update(...port, '--via', 'native')).error.code).toBe('AUTH_FAILED');
    expect(uploads()).toEqual({ native: 0, rest: 0 });
  });

  test('warns that a smoke detector is not watching during a native upload', async () => {
    const { espctl, port } = await board({ features: { smoke: {} } });
    const plan = (via) => espctl('ota', 'update', release('1.1.0').manifest, ...port, ...via, '--force', '--dry-run');
    const runs = await Promise.all([[], ['--via', 'native'], ['--via', 'web']].map(plan));
    expect(runs.map(({ code, stderr }) => [code, stderr.includes('alarm inputs')])).toEqual([
      [0, true],
      [0, true],
      [0, false],
    ]);
  });

  test('is sent nothing while it vetoes a restart, and --force goes over REST', async () => {
    const { device, update, uploads, port } = await board();
    device.payload.espctl.restartVeto = 'an alarm is active';
    expect([(await update(...port)).error.code, uploads()]).toEqual(['UNSAFE', { native: 0, rest: 0 }]);
    expect((await update(...port, '--force', '--dry-run')).data.wouldSend[0]).toMatch(/^POST .*force=true/);
  });
});

describe.concurrent('a soak', () => {
  test('is the default for a canary, whose rollback halts the run', async () => {
    const first = await board();
    const second = await board({ espctl: first.espctl, name: 'b' });
    duringSoak(first.device, () => Object.assign(first.device.payload.firmware, { version: '1.0.0' }));
    const { error } = await first.update('-d', 'all', '--canary', '1');
    expect([error.code, error.message]).toEqual(['NOT_CONFIRMED', expect.stringContaining('went back')]);
    expect([first.espctl.devices()[0].firmware.version, second.uploads().rest]).toEqual(['1.0.0', 0]);
  });

  test('notices a restart into the same version', async () => {
    const { device, update } = await board();
    duringSoak(device, () => device.boots++);
    expect((await update('--soak', '1m')).error.message).toContain('restarted');
  });

  test('passes on a device that stays up, and fails on one that goes silent', async () => {
    const { devices, update } = await doorbells(2);
    const { manifest } = release('1.1.0');
    const { result } = await update(manifest, '-d', 'a', '--soak', '500ms');
    expect([result.outcome, result.note]).toEqual(['confirmed', undefined]);
    duringSoak(devices[1], () => devices[1].stop());
    expect((await update(manifest, '-d', 'b', '--soak', '1m')).result.error.message).toContain('stopped answering');
  });
});
