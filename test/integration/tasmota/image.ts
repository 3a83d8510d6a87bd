import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { words } from '../../../src/formats/image/bytes.js';
import { scratchFolder } from '../../support/scratch.js';

/** A well-formed application with the texts that a Tasmota build has, and a label for the simulator. */
export function imageBytes({
  version = '16.1.0',
  variant = 'tasmota',
  kilobytes = 64,
  chip = 'ESP8266',
  marker = 0xffffffff,
  hasName = true,
}) {
  const [major, minor] = version.split('.');
  const time = `07:${major.padStart(2, '0')}:${minor.padStart(2, '0')}`;
  const label = JSON.stringify({ version, variant, built: `2026-12-01T${time}` });
  const segment = Buffer.alloc(kilobytes * 1024 - 64);
  words(0x5aa55aa5, marker, 0xa55aa55a).copy(segment, 512);
  if (hasName) segment.write(`Dec  1 2026\0${time}\0Tasmota simulation ${label}\0`, 1024);
  const [headerBytes, entry, address] = chip === 'ESP8266' ? [8, 0x40100000, 0x40100000] : [24, 0x40080000, 0x3f400020];
  const header = Buffer.alloc(headerBytes);
  header.set([0xe9, 1, 0x02, 0x20]);
  header.writeUInt32LE(entry, 4);
  const tail = Buffer.alloc(16);
  tail[15] = segment.reduce((sum, byte) => sum ^ byte, 0xef);
  return Buffer.concat([header, words(address, segment.length), segment, tail]);
}

export function tasmotaImage(options = {}, name = 'tasmota.bin', folder = scratchFolder()) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, name.endsWith('.gz') ? gzipSync(imageBytes(options)) : imageBytes(options));
  return path;
}
