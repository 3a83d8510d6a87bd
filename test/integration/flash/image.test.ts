import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseImage } from '../../../src/formats/image/image.js';
import { newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { bootloader, esp32App, esp8266App, factoryImage, md5, partitionTable } from './images.js';

const espctl = newEspctl();
const info = (content: Buffer) => espctl.json('image', 'info', scratchFile('image.bin', content));

test.runIf(hasPeers('esptool'))('image info reads what esptool reads', async () => {
  const app = esp32App({ project: 'porch', version: '2.0.1' });
  const [ours, theirs] = await Promise.all([info(app), run('esptool', ['image-info', scratchFile('app.bin', app)])]);
  const { chip, project, version } = ours.json.data;

  expect(ours.json.data).toMatchObject({ type: 'app', chip: 'ESP32', size: app.length, md5: md5(app) });
  for (const line of [`type: ${chip}`, `name: ${project}`, `version: ${version}`])
    expect(theirs.stdout).toContain(line);
  expect(theirs.stdout.match(/\(valid\)/g)).toHaveLength(2);
});

test.each([
  ['factory', 'ESP32', factoryImage()],
  ['factory', 'ESP32-C3', factoryImage({ chip: 'ESP32-C3' })],
  ['bootloader', 'ESP32', bootloader()],
  ['bootloader', 'ESP32', factoryImage().subarray(0, 0x9000)],
  ['partition-table', null, partitionTable()],
  ['app', 'ESP8266', gzipSync(esp8266App())],
  ['app', 'ESP32', Buffer.concat([esp32App(), Buffer.alloc(4096, 'signature')])],
])('type %s, for %s', (type, chip, file) => {
  expect(parseImage(file, 'file')).toMatchObject({ type, chip });
});

test('a merged file that starts at the bootloader belongs there', () => {
  expect(parseImage(factoryImage().subarray(0x1000), 'file')).toMatchObject({ type: 'factory', flashOffset: 0x1000 });
});

test.each([
  ['is empty', Buffer.alloc(0)],
  ['web page', Buffer.from('\n<html><body>Not found')],
  ['ELF', Buffer.from('\x7fELF\x01\x01')],
  ['merged wrongly', factoryImage({ app: esp32App({ chip: 'ESP32-S3' }) })],
  ['does not match its MD5', partitionTable().fill(1, 8, 9)],
  ['gzip', gzipSync(esp8266App()).subarray(0, 100)],
  ['more than the limit', gzipSync(Buffer.alloc(33 * 1024 * 1024), { level: 1 })],
])('refuses a file, saying "%s"', (cause, file) => {
  expect(() => parseImage(file, 'file')).toThrow(cause);
});

test('a truncated image exits 2', async () => {
  const refused = await info(factoryImage().subarray(0, -1));
  expect([refused.code, refused.json.error.message]).toEqual([2, expect.stringContaining('truncated')]);
});

test('an app that is cut short, or has any bit flipped in its contents, is bad input', () => {
  const property = fc.property(fc.constantFrom(esp32App(), esp8266App()), fc.nat(), fc.nat(7), (app, place, bit) => {
    const flipped = Buffer.from(app);
    flipped[16 + (place % 512)] ^= 1 << bit;
    for (const file of [app.subarray(0, place % app.length), flipped]) {
      expect(() => parseImage(file, 'file')).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
