import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { bootloader, esp32App, esp8266App, factoryImage, md5, noise, PARTITIONS, partitionTable } from './images.js';
import { hasSerialPeers, startBoard, startCable } from './rig.js';

const espctl = newEspctl();
const flash = (port: string, ...args: string[]) => espctl.json('flash', '--port', port, '--yes', ...args);
const bin = (content: Buffer | string) => scratchFile('firmware.bin', content);
const BLANK = Buffer.alloc(4 * 1024 * 1024, 0xff);
const at = (flashed: Buffer, offset: number, { length }: Buffer) => md5(flashed.subarray(offset, offset + length));

/** A board in use: it has WiFi settings, and runs from its second slot. */
const inUse = () => factoryImage().fill('wifi password', 0x9000, 0x9100).fill(2, 0xe000, 0xe020);

describe.runIf(hasSerialPeers())('flash', () => {
  test.each([
    ['esp32', { 0: factoryImage({ app: esp32App({ code: noise(300_000) }) }) }],
    ['esp32s2', { 0: factoryImage({ chip: 'ESP32-S2' }) }],
    ['esp8266', { 0: esp8266App(), 65536: noise(4097) }],
    ['esp32c3', { 0: bootloader('ESP32-C3'), 32768: partitionTable(), 65536: esp32App({ chip: 'ESP32-C3' }) }],
  ])('leaves the same bytes on an %s as esptool does', async (chip, parts) => {
    const files = Object.entries(parts).map(([offset, bytes]) => [offset, bin(bytes)]);
    const [ours, theirs] = await Promise.all([startBoard(chip), startBoard(chip)]);
    const [flashed, reference] = await Promise.all([
      flash(ours.port, ...files.map((pair) => pair.join('='))),
      run('esptool', ['--port', theirs.port, '--chip', chip, 'write-flash', ...files.flat()]),
    ]);

    expect(reference.code, reference.stderr).toBe(0);
    expect(flashed.result, flashed.stderr).toMatchObject({ outcome: 'confirmed', data: { booted: null } });
    expect(reference.stdout).toContain(flashed.result.data.mac.toLowerCase());
    expect(flashed.result.data.written.map((one) => one.md5)).toEqual(Object.values(parts).map(md5));
    expect(md5(await ours.flash())).toBe(md5(await theirs.flash()));
  });

  test('puts an app that comes alone in the first slot, makes it the one to boot, and keeps the settings', async () => {
    const board = await startBoard('esp32', inUse());
    const app = esp32App({ version: '2.0.0' });
    const flashed = await flash(board.port, bin(app));
    const after = await board.flash();

    expect([flashed.code, flashed.stderr]).toEqual([0, '']);
    expect(at(after, 0x10000, app)).toBe(md5(app));
    expect(after.subarray(0xe000, 0x10000).every((byte) => byte === 0xff)).toBe(true);
    expect(after.toString('latin1', 0x9000, 0x900d)).toBe('wifi password');
  });

  test('unpacks a gzipped ESP8266 image', async () => {
    const board = await startBoard('esp8266');
    expect((await flash(board.port, bin(gzipSync(esp8266App())))).code).toBe(0);
    expect(at(await board.flash(), 0, esp8266App())).toBe(md5(esp8266App()));
  });

  test('picks each board its build from a manifest on the web, and goes on past one that has none', async () => {
    const images = { '/fw/a.bin': factoryImage(), '/c3.bin': factoryImage({ chip: 'ESP32-C3' }) };
    const builds = [
      { chipFamily: 'ESP32', parts: [{ path: 'a.bin', offset: 0 }] },
      { chipFamily: 'ESP32-C3', parts: [{ path: '/c3.bin', offset: 0 }] },
    ];
    const server = await httpServer(({ url }, response) => response.end(images[url] ?? JSON.stringify({ builds })));
    const boards = await Promise.all(['esp32', 'esp32c3', 'esp32s3'].map((chip) => startBoard(chip)));
    const ports = [...boards, boards[0]].flatMap(({ port }) => ['-p', port]);
    const { results } = (await espctl.json('flash', ...ports, '-y', `${server.url}/fw/manifest.json`)).json;

    expect(results.map(({ outcome }) => outcome)).toEqual(['confirmed', 'confirmed', 'failed']);
    expect(results[2].error.message).toContain('no build for the ESP32-S3');
    for (const [index, image] of Object.values(images).entries()) {
      expect(at(await boards[index].flash(), 0, image)).toBe(md5(image));
    }
  });

  test('refuses what does not suit the board, and leaves its flash as it was', async () => {
    const board = await startBoard('esp32', inUse());
    const before = md5(await board.flash());
    const wide = partitionTable([...PARTITIONS, ['more', 1, 0x81, 0x300000, 0x400000]]);
    const refusals: [string[], string][] = [
      [[bin(factoryImage({ chip: 'ESP32-C3' })), '--erase'], 'is for an ESP32-C3, but this board is an ESP32'],
      [[bin(esp32App({ minRevision: 300 }))], 'needs chip revision v3.0 or later'],
      [[bin(esp32App({ code: Buffer.alloc(0x140000) }))], 'the partition "app0" holds 1310720'],
      [[`0x3ff000=${bin(noise(4097))}`], 'this board has 4 MiB'],
      [[bin(factoryImage({ table: wide }))], 'needs flash up to 0x700000'],
      [[`0=${bin(esp32App())}`], 'belongs in an app partition, not at 0x0'],
      [[`0x10000=${bin(factoryImage())}`], 'belongs at 0x0, not at 0x10000'],
      [[`0x10000=${bin(noise(4100))}`, `0x11000=${bin(noise(4))}`], 'overlap'],
      [[bin(esp32App()), '--erase'], 'no partition table'],
    ];
    for (const [args, cause] of refusals) {
      const refused = await flash(board.port, ...args);
      expect([refused.code, refused.result.error?.message]).toEqual([2, expect.stringContaining(cause)]);
    }
    expect(md5(await board.flash())).toBe(before);
  });

  test('does not touch the port for a bad file, a bad flag, or without consent', async () => {
    const cable = await startCable();
    const good = bin(factoryImage());
    const refusals: [string[], string][] = [
      [['-y', bin(factoryImage().subarray(0, -100))], 'truncated'],
      [['-y', `0x10000=${bin('<!DOCTYPE html><title>404</title>')}`], 'web page'],
      [['-y', `10000=${good}`], 'not a multiple of 0x1000'],
      [['-y', good, good], 'is not OFFSET=FILE'],
      [['-y', 'ligth'], 'no profile "ligth"'],
      [['-y', good, '--backup', good], 'may be the only backup'],
      [['-y', good, '--wifi', 'Home'], 'password for "Home" is missing'],
      [['-y'], 'nothing to flash'],
      [[good], 'can wipe the settings'],
    ];
    for (const [args, cause] of refusals) {
      const refused = await espctl.json('flash', '-p', cable.port, ...args);
      expect([refused.code, refused.json.error?.message]).toEqual([2, expect.stringContaining(cause)]);
    }
    expect(cable.received().length).toBe(0);
  });

  test('never guesses a port, even with --yes', async () => {
    const refused = await espctl.json('flash', bin(factoryImage()), '--yes');
    expect([refused.code, refused.json.error.code]).toEqual([2, 'NO_DEVICE']);
  });

  test('warns before it wipes settings, and writes nothing on a dry run or a "no"', async () => {
    const board = await startBoard('esp32', inUse());
    const before = md5(await board.flash());
    const image = bin(factoryImage());
    const dry = await espctl.json('flash', image, '-p', board.port, '--dry-run');
    const terminal = espctl.atTerminal('flash', image, '-p', board.port);
    await terminal.answer('Go on?', `n${KEYS.enter}`);
    const declined = await terminal.finished();

    expect(dry.stderr).toContain('wipes stored settings (nvs)');
    expect(dry.result.data).toMatchObject({ chip: 'ESP32', wouldSend: [expect.stringMatching(/^write .* at 0x0$/)] });
    expect([declined.code, declined.text]).toEqual([2, expect.stringContaining('wipes stored settings')]);
    expect(md5(await board.flash())).toBe(before);
  });

  test('warns of an app where the partition table has none', async () => {
    const board = await startBoard('esp32', inUse());
    const plan = (offset: string) => espctl('flash', `${offset}=${bin(esp32App())}`, '-p', board.port, '--dry-run');
    expect((await plan('0x20000')).stderr).toContain(
      'will not boot from 0x20000: the partition table has apps at 0x10000, 0x150000.',
    );
    expect((await plan('0x150000')).stderr).toBe('');
  });

  test('backs up before it erases, and restores a backup whose second slot is half written', async () => {
    const original = Buffer.from(BLANK);
    inUse().copy(original);
    esp32App().copy(original, 0x150000, 0, 300);
    const board = await startBoard('esp32', original);
    const folder = scratchFolder();
    const erased = await flash(board.port, '--erase', '--backup', join(folder, '{mac}.bin'));
    const backup = join(folder, '240AC4E29526.bin');

    expect(erased.result.data).toMatchObject({ backup, erased: true, written: [] });
    expect(md5(readFileSync(backup))).toBe(md5(original));
    expect(statSync(backup).mode & 0o777).toBe(0o600);
    expect(md5(await board.flash())).toBe(md5(BLANK));
    expect((await flash(board.port, `0=${backup}`, '--raw')).code).toBe(0);
    expect(md5(await board.flash())).toBe(md5(original));
  });

  test('builds a profile for the chip that it finds', async () => {
    const image = factoryImage({ chip: 'ESP32-C3' });
    const built = dirname(scratchFile('firmware.factory.bin', image));
    const esphome = join(built, 'esphome');
    // Compiling for a real chip takes a toolchain from the internet, so this leaves behind what a build would.
    const script = `#!/bin/sh
      echo "$@" > ${built}/arguments; cd ${built}; touch firmware.bin
      mkdir -p src/esphome/core "$ESPHOME_DATA_DIR/storage"
      echo '#define ESPHOME_VARIANT "ESP32-C3"' > src/esphome/core/defines.h
      echo '{"name":"lamp","build_path":"${built}","firmware_bin_path":"${built}/firmware.bin"}' \\
        > "$ESPHOME_DATA_DIR/storage/light.yaml.json"`;
    writeFileSync(esphome, script, { mode: 0o755 });
    const board = await startBoard('esp32c3');
    const building = espctl.withEnv({ ESPCTL_ESPHOME: esphome, ESPCTL_CACHE: join(built, 'cache') });
    const flashed = await building('flash', 'light', '-p', board.port, '-y', '--set', 'name=porch');

    expect(flashed.stdout, flashed.stderr).toContain('wrote and verified');
    expect(readFileSync(join(built, 'arguments'), 'utf8')).toContain(
      '-s console uart -s name porch -s chip esp32-c3 compile',
    );
    expect(at(await board.flash(), 0, image)).toBe(md5(image));
  });
});
