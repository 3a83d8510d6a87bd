import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  buildsFitting,
  looksLikeManifest,
  otaEntryFor,
  parseManifest,
  partsOf,
} from '../../../src/formats/manifest.js';
import { hasSamples, samplePath } from '../../support/samples.js';
import { scratchFolder } from '../../support/scratch.js';

const BASE = 'https://example.com/fw/v1/manifest.json?from=a/b';
const MD5 = '0123456789abcdef0123456789abcdef';
const textWith = (path: string) =>
  JSON.stringify(
    { name: 'Café', version: '1.4.0', builds: [{ chipFamily: 'ESP32', ota: { path, md5: MD5 } }] },
    null,
    2,
  );
const read = (text: string | Buffer) => parseManifest(Buffer.from(text), BASE);

describe('a manifest', () => {
  test.each([
    ['https://cdn.example.com/a.bin', 'https://cdn.example.com/a.bin'],
    ['/a.bin', 'https://example.com/a.bin'],
    ['a.bin', 'https://example.com/fw/v1/a.bin'],
    ['../http-lamp.bin', 'https://example.com/fw/http-lamp.bin'],
  ])('resolves the path %s', async (path, location) => {
    expect(otaEntryFor(await read(textWith(path)), 'ESP32').location).toBe(location);
  });

  test('from the web cannot name a local file', async () => {
    const manifest = await read(textWith('file:///a.bin'));
    expect(() => otaEntryFor(manifest, 'ESP32')).toThrow('not a path on the web');
  });

  test.each(['a%20b.bin', '/fw/a b.bin', '/a b.bin'])('on disk finds %s', async (path) => {
    const folder = join(scratchFolder(), 'fw');
    mkdirSync(folder);
    writeFileSync(join(folder, 'a b.bin'), '');
    writeFileSync(join(folder, 'manifest.json'), textWith(path));
    const manifest = await parseManifest(readFileSync(join(folder, 'manifest.json')), join(folder, 'manifest.json'));
    expect(otaEntryFor(manifest, 'ESP32').location).toBe(join(folder, 'a b.bin'));
  });

  const clean = textWith('a.bin');
  test.each([
    ['a BOM', `\uFEFF${clean}`],
    ['a trailing comma', clean.replace(/\n {2}]/, ',\n  ],')],
    ['a comment and CRLF', `// ours\n${clean}`.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${clean}`, 'utf16le')],
    ['an MD5 in capitals', clean.replace(MD5, MD5.toUpperCase())],
  ])('reads the same with %s', async (_, text) => {
    expect(looksLikeManifest(Buffer.from(text))).toBe(true);
    expect(await read(text)).toEqual(await read(clean));
  });

  test('keeps the last zero of a version without quotes', async () => {
    expect((await read(clean.replace('"1.4.0"', '1.10'))).version).toBe('1.10');
  });

  test.each([
    ['<!doctype html>', 'a web page'],
    [clean.slice(0, 60), 'line'],
    ['{"version":"1"}', 'no "builds"'],
  ])('explains %j', async (text, message) => {
    await expect(read(text)).rejects.toMatchObject({ code: 'BAD_INPUT', message: expect.stringContaining(message) });
  });
});

describe.runIf(hasSamples)("other projects' manifests", () => {
  const { base, cases } = hasSamples
    ? JSON.parse(readFileSync(samplePath('manifests', 'expected.json'), 'utf8'))
    : { cases: [] };

  test.each(cases)('$file', async (expected) => {
    const reading = parseManifest(readFileSync(samplePath('manifests', expected.file)), base);
    if (!expected.valid) return expect(reading).rejects.toMatchObject({ code: 'BAD_INPUT' });
    const manifest = await reading;
    expect(manifest).toMatchObject({
      name: expected.name,
      version: expected.version,
      promptErase: expected.promptErase,
    });
    expect(manifest.builds.map(({ chipFamily }) => chipFamily)).toEqual(expected.chipFamilies);
    for (const { chipFamily, badOffsets, parts, ota } of expected.builds) {
      if (ota) expect(otaEntryFor(manifest, chipFamily)).toMatchObject({ location: ota.url, md5: ota.md5 });
      else expect(() => otaEntryFor(manifest, chipFamily)).toThrow('no "ota"');
      const flashed = () => partsOf(manifest, buildsFitting(manifest, { chip: chipFamily })[0]);
      if (badOffsets.length > 0 || parts.length === 0) expect(flashed).toThrow(/offset|no "parts"/);
      else expect(flashed()).toEqual(parts.map(({ url, offset }) => ({ location: url, offset })));
    }
  });
});
