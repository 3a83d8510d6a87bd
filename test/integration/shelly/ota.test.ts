import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { emptyApp } from '../../../src/demo/ota/image.js';
import * as models from '../../../src/demo/shelly/models.js';
import { scratchFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { firmwareArchive } from './archive.js';
import { adopted, lock, withPassword } from './home.js';

describe.each([
  ['Gen1', models.shelly1pm, 'switch1pm', '20240101-000000/v1.14.1-g0617c15', '1.14.1'],
  ['Gen2', models.plus2pm, 'Plus2PM', '20260701-000000/2.0.0-gabcdef0', '2.0.0'],
])('an update of %s', (_, model, app, build, version) => {
  const archive = firmwareArchive(app, build);

  test('from a URL is served by espctl, and confirmed by the version', async () => {
    const { url } = await httpServer((_request, response) => response.end(readFileSync(archive)));
    const { device, on } = await adopted(model, lock, ...withPassword());
    expect(await on(`ota update ${url}/firmware.zip --yes`)).toMatchObject({ outcome: 'confirmed', data: { version } });
    expect((await on(`ota update ${archive} --yes`)).outcome).toBe('unchanged');
    expect(device.boots).toBe(2);
  });

  test('from the maker is found and installed', async () => {
    const { on } = await adopted(model, (device) => (device.offered = build));
    expect((await on('status')).data.updatePending).toBe(true);
    expect(await on('ota check')).toMatchObject({ code: 6, data: { state: 'behind', available: version } });
    expect(await on('ota update --yes')).toMatchObject({ outcome: 'confirmed', data: { version } });
    expect(await on('ota check')).toMatchObject({ code: 0, data: { state: 'current' } });
  });

  test('that is accepted and never installed is a failure', async () => {
    const { on } = await adopted(model, (device) => (device.ignoresUpdates = true));
    expect((await on(`ota update ${archive} --yes --timeout 4s`)).error.code).toBe('NOT_CONFIRMED');
  });
});

test('a stable release that is older than the running beta is no update', async () => {
  const { device, on } = await adopted(models.plus2pm, (device) => {
    Object.assign(device.shelly, { ver: '2.0.0-beta1', fw_id: '20260501-000000/2.0.0-beta1-g1234567' });
    device.offered = '20260311-095847/1.7.5-g9979d16';
  });
  expect((await on('status')).data.updatePending).toBe(false);
  expect(await on('ota check')).toMatchObject({ code: 0, data: { state: 'ahead' } });
  expect((await on('ota update --yes')).error.hint).toContain('--allow-downgrade');
  expect(device.requests).not.toContain('Shelly.Update');
});

test('a Gen1 device without internet is not called current', async () => {
  const { on } = await adopted(models.shelly1pm, (device) => (device.hasInternet = false));
  expect((await on('ota check')).error.hint).toContain('firmware file');
});

test('a file that does not fit is refused before anything is sent', async () => {
  const { device, on } = await adopted(models.plus2pm);
  const other = firmwareArchive('Pro4PM', '20260701-000000/2.0.0-gabcdef0');
  for (const [file, cause] of [
    [other, 'The update is "Pro4PM"'],
    [scratchFile('cut.zip', readFileSync(other).subarray(0, 100)), 'incomplete ZIP archive'],
    [scratchFile('app.bin', emptyApp('Plus2PM', '2.0.0')), 'not Shelly firmware'],
  ]) {
    expect((await on(`ota update ${file} --yes`)).error.message).toContain(cause);
  }
  expect(device.requests).not.toContain('Shelly.Update');
});

test('a Gen1 archive is checked against the model, and a pair that is not known gets a warning', async () => {
  const update = (name: string) => `ota update ${firmwareArchive(name, '20240101-000000/v1.14.1-g0617c15')} --yes`;
  const [plug, flood] = [await adopted(models.shelly1pm), await adopted(models.floodGen1)];
  expect((await plug.on(update('switch25'))).error.message).toContain('"SHSW-25", but the device runs "SHSW-PM"');
  expect((await plug.on(update('Plus1PM'))).error.message).toContain('"Plus1PM"');
  expect((await flood.on(update('switch25'))).error.code).toBe('BAD_INPUT');
  expect([...plug.device.requests, ...flood.device.requests].join()).not.toContain('/ota');
  expect(await flood.on(`${update('water')} --dry-run`)).toMatchObject({
    code: 0,
    all: expect.stringContaining('cannot tell whether'),
  });
});
