import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { esp32App, esp8266App, factoryImage, md5 } from '../flash/images.js';
import { doorbells, release } from './rig.js';

const espctl = newEspctl();
const APP = esp32App({ chip: 'ESP32-C3', project: 'hall', version: '1.4.0' });

function folderWith(files: Record<string, Buffer | string>) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return { folder, paths: Object.keys(files).map((name) => join(folder, name)) };
}

describe.concurrent('ota manifest', () => {
  test('lists each image under its chip, for the way that it can be installed', async () => {
    const small = esp8266App();
    const { folder, paths } = folderWith({
      'a #1.bin': APP,
      'whole.bin': factoryImage({ chip: 'ESP32-C3' }),
      'small.bin': small,
    });
    const out = join(folder, 'manifest.json');
    expect(await espctl('ota', 'manifest', ...paths, '--summary', 'Softer', '--out', out)).toMatchObject({ code: 0 });
    const ota = (path: string, image: Buffer) => ({ path, md5: md5(image), summary: 'Softer' });
    expect(JSON.parse(readFileSync(out, 'utf8'))).toEqual({
      name: 'hall',
      version: '1.4.0',
      new_install_prompt_erase: true,
      builds: [
        { chipFamily: 'ESP32-C3', parts: [{ path: 'whole.bin', offset: 0 }], ota: ota('a%20%231.bin', APP) },
        { chipFamily: 'ESP8266', parts: [{ path: 'small.bin', offset: 0 }], ota: ota('small.bin', small) },
      ],
    });
  });

  test('prints to stdout, with whole URLs on request', async () => {
    const { paths } = folderWith({ 'http-lamp.bin': APP });
    const { json } = await espctl('ota', 'manifest', ...paths, '--base-url', 'https://example.com/fw');
    expect(json.builds[0].ota.path).toBe('https://example.com/fw/http-lamp.bin');
  });

  const stamped = esp32App({ code: Buffer.from('Project acme.hall version 2.0.0\0') });
  test.each([
    ['a path that holds "http"', { 'http-lamp.bin': APP }, () => [], 'full URL'],
    ['two images for one chip', { 'a.bin': APP, 'b.bin': APP }, () => [], 'both for ESP32-C3'],
    ['no version', { 'a.bin': esp8266App() }, () => [], '--version'],
    [
      'a version that the image contradicts',
      { 'a.bin': stamped },
      () => ['--version', '2.1.0'],
      'reports version 2.0.0',
    ],
    ['to write over an image', { 'a.bin': APP }, (image) => ['--out', image], 'is not a manifest'],
  ])('refuses %s', async (_, files, flags, words) => {
    const { paths } = folderWith(files);
    const run = await espctl('ota', 'manifest', ...paths, ...flags(paths[0]));
    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(words)]);
  });
});

describe.concurrent('ota serve', () => {
  async function serve(folder: string) {
    const server = espctl.start('ota', 'serve', folder, '--host', '127.0.0.1', '--port', '0', '--json');
    const { port } = await until(() => server.lines[0]);
    const ask = (path: string, method = 'GET') =>
      new Promise((resolve) =>
        get({ host: '127.0.0.1', port, path, method }, (response) => resolve(response.resume())),
      );
    return { server, port, ask };
  }

  test('serves an update whole, with its length', async () => {
    const { folder, text } = release('1.1.0');
    const [{ server, port, ask }, { update }] = await Promise.all([serve(folder), doorbells()]);
    expect((await ask('/manifest.json?t=1')).headers).toMatchObject({ 'content-length': `${text.length}` });
    expect((await update(`http://127.0.0.1:${port}/manifest.json`)).result.outcome).toBe('confirmed');
    expect(server.lines).toContainEqual(expect.objectContaining({ path: '/app.bin', status: 200, complete: true }));
    expect((await server.stop('SIGINT')).code).toBe(130);
  });

  test('serves nothing but the manifests and images in its folder', async () => {
    const { folder: outer } = folderWith({ 'private.json': '{}' });
    const folder = join(outer, 'site');
    mkdirSync(join(folder, 'sub.bin'), { recursive: true });
    for (const name of ['secrets.yaml', '.hidden.json', 'sub.bin/a b.bin']) writeFileSync(join(folder, name), 'x');
    symlinkSync(join(outer, 'private.json'), join(folder, 'link.json'));
    const { ask } = await serve(folder);
    const closed = [
      '/../private.json',
      '/%2e%2e%2fprivate.json',
      '/link.json',
      '/secrets.yaml',
      '/.hidden.json',
      '/',
      '/sub.bin',
      '/%00.bin',
      '/%',
    ];
    for (const path of closed) expect([path, (await ask(path)).statusCode]).toEqual([path, 404]);
    expect((await ask('/sub.bin/a%20b.bin')).statusCode).toBe(200);
    expect((await ask('/sub.bin/a%20b.bin', 'DELETE')).statusCode).toBe(405);
  });

  test('ends after --for, and refuses a folder that is not there', async () => {
    const flags = ['--host', '127.0.0.1', '--port', '0', '--for', '100ms'];
    expect((await espctl('ota', 'serve', scratchFolder(), ...flags)).code).toBe(0);
    expect((await espctl('ota', 'serve', join(scratchFolder(), 'none'), ...flags)).code).toBe(2);
  });
});
