import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseImage, unpack } from '../../../src/formats/image/image.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { esp32App, esp8266App, factoryImage, microPython, noise, PARTITIONS, partitionTable } from './images.js';

const read = (file: Buffer) => parseImage(file, 'file');
const flipped = (file: Buffer, at: number) => Buffer.from(file).fill(file[at] ^ 1, at, at + 1);

describe('a MicroPython image for the ESP8266', () => {
  const image = microPython();

  test('is read whole, also after a tool has changed its flash size', () => {
    for (const file of [image, flipped(image, 3)]) expect(read(file)).toMatchObject({ type: 'app', flashOffset: 0 });
  });

  test('is refused when it is cut short or damaged past its segments', () => {
    expect(() => read(image.subarray(0, image.length / 2))).toThrow('truncated');
    expect(() => read(image.subarray(0, -1))).toThrow('truncated');
    expect(() => read(flipped(image, 0xa000))).toThrow('MD5 is wrong');
  });
});

describe.runIf(hasPeers('esptool'))('an ESP8266 SDK app that esptool wrote', () => {
  let app: Buffer;
  beforeAll(async () => {
    const path = join(scratchFolder(), 'user1.bin');
    const script = [
      'from esptool.bin_image import ESP8266V2FirmwareImage, ImageSegment',
      'image = ESP8266V2FirmwareImage()',
      'image.entrypoint, image.flash_mode, image.flash_size_freq = 0x40100004, 2, 0x20',
      'image.segments = [ImageSegment(0x40201010, bytes(range(251)) * 8), ImageSegment(0x40100000, b"code" * 9)]',
      `image.save(${JSON.stringify(path)})`,
    ];
    expect((await run('python3', ['-c', script.join('\n')])).stderr).toBe('');
    app = readFileSync(path);
  });

  test('is read alone, without its CRC, and behind its bootloader', () => {
    const merged = Buffer.concat([Buffer.concat([esp8266App(), Buffer.alloc(0x1000, 0xff)], 0x1000), app]);
    expect(app[0]).toBe(0xea);
    for (const file of [app, app.subarray(0, -4)]) {
      expect(read(file)).toMatchObject({ type: 'app', chip: 'ESP8266', flashOffset: undefined });
    }
    expect(read(merged)).toMatchObject({ chip: 'ESP8266', flashOffset: 0 });
    expect(() => read(merged.subarray(0, -100))).toThrow('truncated');
  });

  test('is refused when it is cut short or damaged', () => {
    expect(() => read(app.subarray(0, 1000))).toThrow('truncated');
    expect(() => read(flipped(app, 1000))).toThrow('CRC is wrong');
  });
});

test('an ESP8266 image that was gzipped and then signed is read, and unpacks to the image', () => {
  const signed = Buffer.concat([gzipSync(esp8266App()), noise(256), Buffer.of(0, 1, 0, 0)]);
  expect(read(signed)).toMatchObject({ chip: 'ESP8266', gzip: true, size: signed.length });
  expect(unpack(signed, 'file')).toEqual(esp8266App());
  expect(() => read(flipped(signed, 100))).toThrow('corrupt gzip');
});

test('an image for a chip that espctl does not know is still checked', () => {
  const chip = 'ESP32 (chip id 99)';
  expect(read(esp32App({ chip: 'future' }))).toMatchObject({ type: 'app', chip });
  expect(read(factoryImage({ chip: 'future' }))).toMatchObject({ type: 'factory', chip });
  expect(() => read(factoryImage({ chip: 'future' }).subarray(0, -40))).toThrow('truncated');
});

test('a factory image with its partition table at 0xd000 is one, and its app is checked', () => {
  const image = factoryImage({ table: partitionTable(PARTITIONS.slice(1)), tableOffset: 0xd000 });
  expect(read(image)).toMatchObject({ type: 'factory', tableOffset: 0xd000, project: 'lamp' });
  expect(() => read(image.subarray(0, -40))).toThrow('truncated');
});
