import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { virtualDoorbell } from '../../../src/demo/ota/device.js';
import { emptyApp } from '../../../src/demo/ota/image.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { md5 } from '../flash/images.js';

/** A folder with an image and its manifest. */
export function release(
  version: string,
  { name = 'Doorbell', image = emptyApp(name, version), ota = {}, chips = ['ESP32'] } = {},
) {
  const folder = scratchFolder();
  const entry = {
    path: 'app.bin',
    md5: md5(image),
    summary: 'A softer\r\nchime',
    release_url: 'https://example.com/r',
    ...ota,
  };
  const text = JSON.stringify({ name, version, builds: chips.map((chipFamily) => ({ chipFamily, ota: entry })) });
  const [file, manifest] = [join(folder, 'app.bin'), join(folder, 'manifest.json')];
  writeFileSync(file, image);
  writeFileSync(manifest, text);
  return { folder, image, file, manifest, text };
}

/** Virtual OXRS devices at version 1.0.0, adopted as a, b, c and so on. */
export async function doorbells(amount = 1, options = {}) {
  const espctl = newEspctl();
  const devices = [];
  for (const name of 'abcdef'.slice(0, amount)) {
    const device = await virtualDoorbell(`02:00:00:00:05:0${name}`, options).start();
    afterFile(() => device.stop());
    expect((await espctl.json('adopt', device.address, '--name', name)).json).toMatchObject({ ok: true });
    devices.push(device);
  }
  const uploads = () => devices.map(({ requests }) => requests.filter((line) => line.endsWith('/ota')).length);
  const update = (...args: string[]) => espctl.json('ota', 'update', ...args, '--yes');
  return { espctl, devices, device: devices[0], uploads, update };
}
