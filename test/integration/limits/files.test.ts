import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { scratchFile } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { esp32App } from '../flash/images.js';
import { cappedEspctl, filled, MiB, PATIENT, verdictOf } from './capped.js';

const espctl = cappedEspctl();

/** With nothing adopted, this error shows that the file was read whole and found good. */
const WAS_READ = /^2 NO_DEVICE/;
const setFrom = async (name: string, text: string) =>
  verdictOf(await espctl('config', 'set', '--file', scratchFile(name, text)));
const planFrom = async (text: string) =>
  verdictOf(await espctl('fleet', 'plan', scratchFile('fleet.yaml', text), '-d', 'nobody'));

describe.each([
  ['a.json', '{"label":"*"}'],
  ['a.yaml', 'label: *'],
])('a config file %s', (name, template) => {
  test('may have 16 MiB, and not a byte more', async () => {
    expect(await setFrom(name, filled(template, 16 * MiB))).toMatch(WAS_READ);
    expect(await setFrom(name, filled(template, 16 * MiB + 1))).toMatch(/^2 TOO_LARGE .* 16 MiB/);
  });

  test('may nest 64 deep, and no deeper', async () => {
    const nested = (depth: number) => `${'{"a": '.repeat(depth)}1${'}'.repeat(depth)}`;
    expect(await setFrom(name, nested(64))).toMatch(WAS_READ);
    expect(await setFrom(name, nested(65))).toMatch(/^2 BAD_INPUT .* limit of 64/);
  });

  test('may hold 2,000,000 values, and no more', async () => {
    const holding = (values: number) => `{"a": [${'0,'.repeat(values - 3)}0]}`;
    expect(await setFrom(name, holding(2_000_000))).toMatch(WAS_READ);
    expect(await setFrom(name, holding(2_000_001))).toMatch(/^2 BAD_INPUT .* limit of 2000000 values/);
  });
});

test('a file with no end is refused', async () => {
  expect(verdictOf(await espctl('config', 'set', '--file', '/dev/zero'))).toMatch(/^2 TOO_LARGE/);
  expect(verdictOf(await espctl('image', 'info', '/dev/zero'))).toMatch(/^2 TOO_LARGE/);
});

test('a fleet file may have 20,000 devices in 16 MiB, and no more of either', async () => {
  const inputs = Array.from({ length: 2 }, (_, at) => `        - index: ${at}\n          type: contact\n`).join('');
  const fleet = (devices: number, keys: string) =>
    `version: 1\ndevices:\n${Array.from({ length: devices }, (_, at) => `  d${at}:\n    address: 127.0.0.1:${at + 1}\n${keys}`).join('')}#*`;
  const full = fleet(20_000, `    settings:\n      inputs:\n${inputs}`);
  expect(await planFrom(filled(full, 16 * MiB))).toMatch(WAS_READ);
  expect(await planFrom(filled(full, 16 * MiB + 1))).toMatch(/^2 TOO_LARGE .* 16 MiB/);
  expect(await planFrom(fleet(20_001, ''))).toMatch(/^2 TOO_LARGE .* 20000 devices/);
});

test.each([
  ['plain', (bytes: Buffer) => bytes],
  ['gzipped', (bytes: Buffer) => gzipSync(bytes, { level: 1 })],
])('a %s image may have 32 MiB, and not a byte more', async (_, pack) => {
  const inspect = async (size: number) => {
    const image = Buffer.alloc(size, 0xff);
    esp32App().copy(image);
    return verdictOf(await espctl('image', 'info', scratchFile('app.bin', pack(image))));
  };
  expect(await inspect(32 * MiB)).toBe('0');
  expect(await inspect(32 * MiB + 1)).toMatch(/^2 TOO_LARGE .* 32 MiB/);
});

test('a manifest may have 4 MiB, and not a byte more', async () => {
  const template = '{"name":"a","version":"1","builds":[{"chipFamily":"ESP32"}],"note":"*"}';
  const check = async (size: number) =>
    verdictOf(await espctl('ota', 'check', scratchFile('manifest.json', filled(template, size))));
  expect(await check(4 * MiB)).toMatch(WAS_READ);
  expect(await check(4 * MiB + 1)).toMatch(/^2 TOO_LARGE .* 4 MiB/);
});

test('the registry takes a 20,000th device, and stays as it is at the next', async () => {
  const crowded = cappedEspctl();
  const adopt = async (name: string) =>
    verdictOf(await crowded('adopt', (await startOxrs()).address, '--name', name, '--no-broker', ...PATIENT));
  expect(await adopt('first')).toBe('0');
  const path = join(crowded.home, 'registry.json');
  const registry = JSON.parse(readFileSync(path, 'utf8'));
  const copy = (_, at: number) => ({ ...registry.devices[0], id: `${at}`, name: `d${at}`, mac: null, address: null });
  writeFileSync(path, JSON.stringify({ ...registry, devices: Array.from({ length: 19_999 }, copy) }));

  expect(await adopt('last')).toBe('0');
  const full = readFileSync(path);
  expect(await adopt('one-more')).toMatch(/^2 TOO_LARGE .* 20000 devices/);
  expect(readFileSync(path).equals(full)).toBe(true);
  expect((await crowded('device', 'list')).json.data).toHaveLength(20_000);
});

const manyKeys = Array.from({ length: 200_000 }, (_, at) => ` k${at}: 0\n`).join('');

test.each([
  ['spaces.json', `{"a": 1${' '.repeat(16 * MiB - 8)}}`],
  ['escapes.json', `{"a": "${'x\\n'.repeat(5 * MiB)}"}`],
  ['lines.yaml', `a: |\n${' x\n'.repeat(5 * MiB)}`],
  ['values.yaml', `a:\n${'- b: 0\n'.repeat(600_000)}`],
  ['keys.yaml', ['a', 'b', 'c'].map((group) => `${group}:\n${manyKeys}`).join('')],
])('%s is read with a heap of 160 MB', async (name, text) => {
  const run = await cappedEspctl({}, 160)('config', 'set', '--file', scratchFile(name, text));
  expect(verdictOf(run)).toMatch(WAS_READ);
});
