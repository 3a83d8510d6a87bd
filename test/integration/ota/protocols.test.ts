import { createCipheriv } from 'node:crypto';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { HttpClient } from '../../../src/protocols/http/client.js';
import { proofOf, uploadToArduino } from '../../../src/protocols/ota/arduino.js';
import { uploadToEsphome } from '../../../src/protocols/ota/esphome.js';
import { postUpdateForm } from '../../../src/protocols/ota/http.js';
import { ROOT } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { freePort, httpServer } from '../../support/servers.js';
import { bareTask } from '../../support/task.js';
import { never, until } from '../../support/wait.js';
import { arduinoListener, type EsphomeManner, esphomeListener, hash } from './listeners.js';

const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(10_001));
/** Repeats at a distance that is beyond the device's window for deflate. */
const IMAGE = Buffer.concat([noise, noise, Buffer.alloc(9000), noise]);
const KEY = Buffer.alloc(32, 7).toString('base64');
const host = '127.0.0.1';

const theirUploader = (way: string, port: number, ...secrets: string[]) =>
  run('python3', [
    join(ROOT, 'test/peers/ota_uploader.py'),
    way,
    `${port}`,
    scratchFile('firmware.bin', IMAGE),
    ...secrets,
  ]);

describe.runIf(hasPeers('esphome'))("a listener gets from espctl what it gets from ESPHome's uploader", () => {
  test.each<[string, EsphomeManner]>([
    ['version 1, with an MD5 password', { version: 1, features: [0x40], password: 'sésame', digest: 'md5' }],
    ['gzip, with a SHA-256 password', { features: [0x46], password: 'sésame' }],
    ['encrypted', { features: [0x48, 0x04], key: KEY }],
    ['encrypted and deflated', { features: [0x48, 0x0c], key: KEY }],
  ])('%s', async (_, manner) => {
    const { port, uploads } = await esphomeListener(manner);
    const { password, key } = manner;
    expect(await theirUploader('native', port, password ?? '', key ?? '')).toMatchObject({ code: 0 });
    await uploadToEsphome({ host, port, password, key }, IMAGE, bareTask, never);
    const [theirs, ours] = uploads;
    await until(() => ours.isComplete);
    expect(ours.fields).toEqual(theirs.fields);
    expect(ours.image.equals(IMAGE) && theirs.image.equals(IMAGE)).toBe(true);
    if (manner.features[1] === 0x04) expect(ours.frames).toEqual(theirs.frames);
  });

  test('the web form', async () => {
    const posts = [];
    const server = await httpServer(async (request, response) => {
      const { 'content-type': type, 'content-length': length } = request.headers;
      const body = (await buffer(request)).toString('latin1');
      const form = body.replaceAll(type.split('boundary=')[1], 'BOUNDARY');
      posts.push({ path: request.url, type: type.split(';')[0], isSized: Number(length) === body.length, form });
      response.end('Update Successful!');
    });
    expect(await theirUploader('web', server.port)).toMatchObject({ code: 0 });
    await postUpdateForm(new HttpClient(server.url), IMAGE, /^Update Successful/, bareTask, never);
    expect(posts[1]).toEqual(posts[0]);
  });
});

describe("ESPHome's native protocol", () => {
  test.each([
    ['no password', { password: 'right' }, {}, { code: 'AUTH_REQUIRED', maybeApplied: false }],
    ['a wrong password', { password: 'right' }, { password: 'wrong' }, { code: 'AUTH_FAILED' }],
    ['no key', { key: KEY, features: [0x48, 4] }, {}, { code: 'AUTH_REQUIRED' }],
    ['a wrong key', { key: KEY, features: [0x48, 4] }, { key: `${'A'.repeat(43)}=` }, { code: 'AUTH_FAILED' }],
    ['a key, and no offer to encrypt', {}, { key: KEY }, { code: 'UNSAFE', maybeApplied: false }],
    ['a later protocol', { version: 3 }, {}, { code: 'BAD_REPLY' }],
    ['a cut connection', { cutAfter: 16_384 }, {}, { code: 'CONNECTION_LOST', maybeApplied: true }],
    ['a refusal at the end', { verdict: 0x8d }, {}, { code: 'REFUSED', message: expect.stringContaining('signature') }],
  ])('%s installs nothing', async (_, manner, target, error) => {
    const { port, uploads } = await esphomeListener(manner);
    await expect(uploadToEsphome({ host, port, ...target }, IMAGE, bareTask, never)).rejects.toMatchObject(error);
    expect(uploads.map(({ image }) => image)).toEqual([undefined]);
  });

  test('goes unencrypted when that is allowed, and does not gzip twice', async () => {
    const { port, uploads } = await esphomeListener({ features: [0x46] });
    await uploadToEsphome({ host, port, key: KEY, allowPlaintext: true }, gzipSync(IMAGE), bareTask, never);
    await until(() => uploads[0].isComplete);
    expect(uploads[0].image.equals(IMAGE)).toBe(true);
  });
});

describe('ArduinoOTA', () => {
  test('the proofs of a password match values that were computed apart', () => {
    expect(proofOf('secret', 'a'.repeat(32), 'b'.repeat(32), 'md5')).toBe('ebec5ac889f8f1d23b3711d956aa7ab5');
    expect(proofOf('secret', 'a'.repeat(64), 'b'.repeat(64), 'sha256')).toBe(
      '4bc0b72433fb7bd4f3ba09edac8058f445555bae956518534bdedb7674601a80',
    );
  });

  // Recorded from tools/espota.py of esp8266/Arduino f946290, as it sent this image to the same listener.
  test('the invitation and the login are those of espota.py', async () => {
    const { port, datagrams } = await arduinoListener({ password: 'secret' });
    await uploadToArduino({ host, port, password: 'secret' }, Buffer.alloc(5000, 'espctl'), bareTask, never);
    expect(datagrams[0]).toMatch(/^0 \d+ 5000 60b7883f6090e3c9274f7d0fe8772d3e\n$/);
    expect(datagrams[1]).toMatch(/^200 [\da-f]{32} [\da-f]{32}\n$/);
    const proof = proofOf('secret', 'a'.repeat(32), 'fb261b9369842efefe1096d896e05805', 'md5');
    expect(proof).toBe('67e4f8b7ed76c4d6b11d1f06e181508c');
  });

  test.each([
    ['no password', {}],
    ['the short nonce', { password: 'secret' }],
    ['the long nonce', { password: 'secret', storedAs: 'sha256' }],
    ['the long nonce and a stored MD5', { password: 'secret', storedAs: 'md5' }],
    ['a lost invitation', { ignoreFirst: true }],
  ])('delivers the image with %s', async (_, manner) => {
    const [{ port, datagrams, images }, listenPort] = [await arduinoListener(manner), await freePort()];
    await uploadToArduino({ host, port, listenPort, password: 'secret' }, IMAGE, bareTask, never);
    expect(datagrams[0]).toBe(`0 ${listenPort} ${IMAGE.length} ${hash('md5', IMAGE)}\n`);
    expect(images.map((image) => image.equals(IMAGE))).toEqual([true]);
  });

  test.each([
    ['a wrong password', { password: 'other' }, { code: 'AUTH_FAILED', maybeApplied: false }],
    [
      'no room',
      { answer: 'ERR: ERROR[4]: Not Enough Space' },
      { message: expect.stringContaining('Not Enough Space') },
    ],
    ['a cut connection', { cutAfter: 4096 }, { code: 'CONNECTION_LOST' }],
    ['an error that holds "OK"', { verdict: 'ERROR[10]: BROKEN' }, { code: 'REFUSED' }],
    ['no verdict', { verdict: '' }, { code: 'CONNECTION_LOST', maybeApplied: true }],
  ])('%s is a failure', async (_, manner, error) => {
    const { port } = await arduinoListener(manner);
    await expect(uploadToArduino({ host, port, password: 'secret' }, IMAGE, bareTask, never)).rejects.toMatchObject(
      error,
    );
  });

  test('a device that never connects back points to the firewall', async () => {
    const { port } = await arduinoListener({ neverConnects: true });
    const deadlines = [1, 10_000];
    const step = (signal, _ms, work) => bareTask.step(signal, deadlines.pop(), work);
    await expect(uploadToArduino({ host, port }, IMAGE, { ...bareTask, step }, never)).rejects.toMatchObject({
      code: 'TIMEOUT',
      hint: expect.stringContaining('--listen-port'),
    });
  });
});
