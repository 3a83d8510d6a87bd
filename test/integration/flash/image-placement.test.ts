import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { buildsFitting, parseManifest } from '../../../src/formats/manifest.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { bootloader, esp32App, factoryImage, md5, noise, PARTITIONS, partitionTable } from './images.js';
import { hasSerialPeers, startBoard } from './rig.js';

const espctl = newEspctl();
const flash = (port: string, ...args: string[]) => espctl.json('flash', '--port', port, '--yes', ...args);
const bin = (content: Buffer | string) => scratchFile('firmware.bin', content);
const offsetsOf = ({ result }) => result.data.written.map(({ offset }) => offset);

/** Each build is its files by offset. */
function manifest(chipFamily: string, ...builds: Record<number, Buffer | string>[]) {
  const folder = scratchFolder();
  const partsOf = (files, index) =>
    Object.entries(files).map(([offset, content]) => {
      writeFileSync(join(folder, `${index}-${offset}.bin`), content);
      return { path: `${index}-${offset}.bin`, offset: Number(offset) };
    });
  const document = { builds: builds.map((files, index) => ({ chipFamily, parts: partsOf(files, index) })) };
  writeFileSync(join(folder, 'manifest.json'), JSON.stringify(document));
  return join(folder, 'manifest.json');
}

describe.runIf(hasSerialPeers())('flash', () => {
  test("refuses a server's text reply in place of any part, unless --raw is given", async () => {
    const board = await startBoard('esp32', factoryImage());
    const before = md5(await board.flash());
    const refusals = [
      [0, 'Hello World!', '12 bytes of text, and would go to 0x0, where the bootloader belongs'],
      [0x1000, noise(300), '300 bytes of unknown data, and would go to 0x1000, where the bootloader belongs'],
      [0x8000, '{"error":404}\n', 'text, and would go to 0x8000'],
      [0xe000, 'Not found', 'where the partition "otadata" belongs'],
      [0x150000, 'Not found', 'where the partition "app1" belongs'],
    ];
    for (const [offset, content, cause] of refusals) {
      const refused = await flash(board.port, manifest('ESP32', { [offset]: content }));
      expect([refused.code, refused.result.error?.message]).toEqual([2, expect.stringContaining(cause)]);
    }
    expect(md5(await board.flash())).toBe(before);

    const forced = await flash(board.port, manifest('ESP32', { 4096: 'Hello World!' }), '--raw');
    expect([forced.code, forced.stderr]).toEqual([0, expect.stringContaining('no bootloader at 0x1000')]);
  });

  test('warns of a write that leaves no partition table or no bootloader', async () => {
    const chip = 'ESP32-S3';
    const [blank, inUse] = await Promise.all([startBoard('esp32s3'), startBoard('esp32s3', factoryImage({ chip }))]);
    const warnings = async ({ port }, files, ...flags) =>
      (await flash(port, manifest(chip, files), '--dry-run', ...flags)).stderr;
    const tableless = { 0: bootloader(chip), 65536: esp32App({ chip }) };
    const padded = Buffer.concat([bootloader(chip), Buffer.alloc(0x8000, 0xff)]);

    expect(await warnings(blank, tableless)).toContain('no partition table');
    expect(await warnings(inUse, tableless)).toBe('');
    expect(await warnings(inUse, tableless, '--erase')).toContain('no partition table');
    expect(await warnings(inUse, { ...tableless, 0: padded })).toContain('no partition table');
    expect(await warnings(blank, { 32768: partitionTable(), 65536: esp32App({ chip }) })).toContain('no bootloader');
  });

  test("finds the board's partition table at 0xd000, for an app and for a new table", async () => {
    const table = partitionTable(PARTITIONS.slice(1));
    const board = await startBoard('esp32', factoryImage({ table, tableOffset: 0xd000 }));
    expect(offsetsOf(await flash(board.port, bin(esp32App())))).toEqual([0x10000, 0xe000]);
    expect(offsetsOf(await flash(board.port, bin(table)))).toEqual([0xd000]);
  });

  test('puts an app that is too large for a recovery slot into ota_0, and selects that slot', async () => {
    const table = partitionTable([
      ...PARTITIONS.slice(0, 2),
      ['safeboot', 0, 0, 0x10000, 0x10000],
      ['app0', 0, 0x10, 0x20000, 0x100000],
    ]);
    const board = await startBoard('esp32', factoryImage({ table }));
    const flashed = await flash(board.port, bin(esp32App({ code: Buffer.alloc(0x18000) })));
    const entry = (await board.flash()).subarray(0xe000, 0xe020);

    expect(offsetsOf(flashed)).toEqual([0x20000, 0xe000]);
    expect([entry.readUInt32LE(0), entry.readUInt32LE(28)]).toEqual([1, crc32(entry.subarray(0, 4), 0xffffffff)]);
  });

  test("passes over a manifest's builds whose images need a later revision or more flash", async () => {
    const wide = partitionTable([...PARTITIONS, ['more', 1, 0x81, 0x300000, 0x400000]]);
    const images = [
      factoryImage({ app: esp32App({ minRevision: 300 }) }),
      factoryImage({ table: wide }),
      factoryImage(),
    ];
    const board = await startBoard('esp32');
    const flashed = await flash(board.port, manifest('ESP32', ...images.map((image) => ({ 0: image }))));
    expect(flashed.result.data.written[0].md5).toBe(md5(images[2]));
  });
});

describe("a manifest's build is chosen by chipVariant and flashSizeMB", () => {
  const choose = async (builds: object[], revision: number, megabytes?: number) => {
    const document = { builds: builds.map((build) => ({ chipFamily: 'ESP32-P4', ...build })) };
    const read = await parseManifest(Buffer.from(JSON.stringify(document)), 'manifest.json');
    const [best] = buildsFitting(read, { chip: 'ESP32-P4', revision, flashBytes: megabytes && megabytes * 2 ** 20 });
    return read.builds.indexOf(best);
  };
  const variants = [{ chipVariant: 'rev0' }, { chipVariant: 'rev300' }];
  const sizes = [{ flashSizeMB: 16 }, { flashSizeMB: 4 }, { flashSizeMB: 8 }];

  test.each([
    [variants, 103, 4, 0],
    [variants, 301, 4, 1],
    [[{}, variants[1]], 300, 4, 1],
    [[variants[1], {}], 100, 4, 1],
    [sizes, 100, 4, 1],
    [sizes, 100, 8, 2],
    [sizes, 100, 32, 0],
    [sizes, 100, undefined, 1],
    [[...sizes, {}], 100, 2, 3],
  ])('of %j, revision %d with %s MB gets build %d', async (builds, revision, megabytes, index) => {
    expect(await choose(builds, revision, megabytes)).toBe(index);
  });

  test('and none is taken when none fits', async () => {
    await expect(choose([variants[0]], 300, 4)).rejects.toThrow(
      'no ESP32-P4 build for this board (revision v3.0, 4 MiB',
    );
    await expect(choose(sizes, 100, 2)).rejects.toMatchObject({ hint: expect.stringContaining('16 MiB of flash') });
  });
});
