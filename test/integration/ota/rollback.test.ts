import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { until } from '../../support/wait.js';
import { doorbells, release } from './rig.js';

describe.concurrent('ota rollback', () => {
  test('goes back to the image before, and refuses one that is damaged', async () => {
    const { espctl, update, uploads } = await doorbells();
    for (const version of ['1.1.0', '1.2.0', '1.3.0']) await update(release(version).manifest);
    const { result } = await espctl.json('ota', 'rollback', '--yes');
    expect(result).toMatchObject({ outcome: 'confirmed', data: { from: '1.3.0', version: '1.2.0' } });

    const kept = join(espctl.home, 'builds');
    const images = readdirSync(kept, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.bin'));
    for (const name of images) writeFileSync(join(kept, name), 'half');
    const again = await espctl.json('ota', 'rollback', '--yes');
    expect([images.length, again.result.error.message, uploads()]).toEqual([
      2,
      expect.stringContaining('damaged'),
      [4],
    ]);
  });

  test('names a build record that has lost a section', async () => {
    const { espctl, update } = await doorbells();
    await update(release('1.1.0').manifest);
    const path = join(espctl.home, 'builds', `device-${espctl.devices()[0].id}`, 'builds.json');
    writeFileSync(path, JSON.stringify({ version: 1, options: {}, records: [{ inputs: { digest: 'a' } }] }));
    const { error } = (await espctl.json('ota', 'rollback', '--yes')).result;
    expect(error).toMatchObject({ code: 'STORE_DAMAGED', message: expect.stringContaining(path) });
  });
});

describe.concurrent('ota update --wait', () => {
  test('fails a device that never answers, after updating the others', async () => {
    const { devices, update } = await doorbells(2);
    await devices[0].stop();
    const { code, json } = await update(release('1.1.0').manifest, '-d', 'all', '--wait', '1s');
    expect([code, json.results[0].error.hint]).toEqual([5, 'It did not wake within 1s.']);
  });

  test.each([
    ['is the only one to get an image that fails', 500, ['failed', 'halted', 'halted'], 1],
    ['is followed by the others', undefined, ['confirmed', 'confirmed', 'confirmed'], 3],
  ])('with --canary, the first device to wake %s', async (_, status, outcomes, sent) => {
    const { espctl, devices, uploads } = await doorbells(3);
    let isAsleep = true;
    const knocks = devices.map(() => 0);
    devices.forEach((device, index) => {
      if (status) device.routes.set('POST /ota', () => ({ status }));
      device.routes.set('GET /adopt', () => {
        knocks[index]++;
        if (isAsleep) device.restart();
        return { status: 200, body: device.payload };
      });
    });
    const flags = ['-d', 'all', '--wait', '10m', '--canary', '1', '--batch', '3', '--yes', '--json'];
    const run = espctl.start('ota', 'update', release('1.1.0').manifest, ...flags);
    await until(() => knocks.every((count) => count > 2), 'the wait to begin');
    isAsleep = false;
    const { json } = await run.finished();
    expect(json.results.map(({ reason, outcome }) => reason ?? outcome).sort()).toEqual(outcomes);
    expect(uploads().reduce((sum, count) => sum + count)).toBe(sent);
  });

  test('does not wait once an update has failed', async () => {
    const { devices, update } = await doorbells(2);
    await devices[0].stop();
    devices[1].routes.set('POST /ota', () => ({ status: 500 }));
    const { json } = await update(release('1.1.0').manifest, '-d', 'all', '--wait', '1h');
    expect(json.results.map(({ reason, outcome }) => reason ?? outcome)).toEqual(['halted', 'failed']);
  });
});
