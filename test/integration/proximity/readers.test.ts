import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { EspctlError } from '../../../src/core/errors.js';
import { parseMac } from '../../../src/core/mac.js';
import { Tracker } from '../../../src/core/proximity/tracker.js';
import { CaptureReader } from '../../../src/formats/capture/reader.js';
import { parseWifiFrame } from '../../../src/formats/capture/wifi-frame.js';
import { ROOT } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { sampleNames, samplePath } from '../../support/samples.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { BROADCAST, from, header, heard, LAPTOP, PHONE, pcap, pcapng, probe, ROUTER, to } from './captures.js';

const isFrame = (line: string) => /^\d/.test(line);

/** The lines that dump-capture.cpp prints, from the TypeScript reader and tracker. */
function readWithTypeScript(capture: Buffer, pieceBytes = capture.length) {
  const reader = new CaptureReader('the capture');
  const tracker = new Tracker(-40, 5000);
  const lines: string[] = [];
  for (let at = 0; at < capture.length; at += pieceBytes) {
    for (const packet of reader.feed(capture.subarray(at, at + pieceBytes))) {
      const frame = parseWifiFrame(packet);
      if (!frame) continue;
      const [ms, mac] = [Math.round(packet.at), parseMac(frame.transmitter.toString(16).padStart(12, '0'))];
      new Date(ms).toISOString();
      lines.push(...tracker.expire(ms).map((one) => `depart ${one.mac}`), `${ms} ${mac} ${frame.rssi ?? '-'}`);
      if (frame.rssi !== undefined && tracker.hear(ms, mac, frame.rssi)) lines.push(`arrive ${mac}`);
    }
  }
  reader.finish();
  return lines;
}

async function readWithTshark(path: string) {
  const fields = ['frame.time_epoch', 'wlan.ta', 'radiotap.dbm_antsignal'].flatMap((field) => ['-e', field]);
  const tshark = await run('tshark', ['-n', '-r', path, '-T', 'fields', '-E', 'occurrence=f', ...fields]);
  expect(tshark.code, tshark.stderr).toBe(0);
  const rows = tshark.stdout.split('\n').map((line) => line.split('\t'));
  return rows
    .filter(([, mac]) => mac)
    .map(([time, mac, rssi]) => `${Math.round(Number(time) * 1000)} ${mac.toUpperCase()} ${rssi || '-'}`);
}

/** Every mix of the radiotap fields before the signal, with one presence word and with two. */
function everyLayout() {
  const fields = [
    [8, 8],
    [1, 1],
    [1, 1],
    [4, 2],
    [2, 2],
  ];
  return Array.from({ length: 64 }, (_, layout) => {
    const bytes = [0, 0, 0, 0, (layout & 31) | 32, 0, 0, ...(layout < 32 ? [0] : [0x80, 0, 0, 0, 0])];
    for (const [bit, [size, alignment]] of fields.entries()) {
      if (layout & (1 << bit))
        bytes.push(...Array(((alignment - (bytes.length % alignment)) % alignment) + size).fill(2));
    }
    bytes[2] = bytes.push(-20 - layout);
    return { ms: 1000 + layout, packet: Buffer.concat([Buffer.from(bytes), header('4801', ROUTER, PHONE)]) };
  });
}

const FRAMES = [
  from(PHONE, 0, -30),
  to(PHONE, 10, -70),
  probe(LAPTOP, 20, -55),
  heard(30, -60, header('8000', BROADCAST, ROUTER)),
  heard(40, -45, header('b400', ROUTER, PHONE).subarray(0, 16)),
  heard(50, -45, header('d400', PHONE, PHONE).subarray(0, 10)),
  ...everyLayout(),
];
const VARIANTS = [pcap, pcapng].flatMap((write) =>
  [false, true].flatMap((bigEndian) =>
    [false, true].map((nanoseconds) => ({ write, format: write.name, bigEndian, nanoseconds })),
  ),
);

describe.runIf(hasPeers('tshark', 'g++'))('the two capture readers', () => {
  const program = join(scratchFolder(), 'dump-capture');
  const readWithCpp = (capture: Buffer) => execFileSync(program, { input: capture }).toString().trimEnd().split('\n');

  beforeAll(async () => {
    const components = join(ROOT, 'firmware', 'components');
    const parts = ['capture_reader', 'radiotap', 'frame', 'mac', 'presence', 'tracker'];
    const included = parts.flatMap((part) => ['-include', join(components, 'proximity', `${part}.cpp`)]);
    const source = join(ROOT, 'test', 'integration', 'proximity', 'dump-capture.cpp');
    const compiler = await run('g++', ['-std=gnu++20', '-I', components, ...included, source, '-o', program]);
    expect(compiler.code, compiler.stderr).toBe(0);
  }, 300_000);

  async function expectAgreement(path: string) {
    const expected = await readWithTshark(path);
    expect(expected.length).toBeGreaterThan(0);
    expect(readWithTypeScript(readFileSync(path)).filter(isFrame)).toEqual(expected);
    expect(readWithCpp(readFileSync(path)).filter(isFrame)).toEqual(expected);
  }

  for (const name of [...sampleNames('captures', '.pcap'), ...sampleNames('captures', '.pcapng')]) {
    it(`agree with tshark on ${name}`, () => expectAgreement(samplePath('captures', name)));
  }

  it.each(VARIANTS)('agree with tshark on $format, big-endian $bigEndian, nanoseconds $nanoseconds', (variant) =>
    expectAgreement(scratchFile('capture', variant.write(FRAMES, variant))),
  );

  it('agree with tshark on pcapng sections of both byte orders in one file', () =>
    expectAgreement(scratchFile('two', Buffer.concat([pcapng(FRAMES), pcapng(FRAMES, { bigEndian: true })]))));

  it('agree on which signal values are possible', () => {
    const capture = pcap(Array.from({ length: 256 }, (_, index) => from(PHONE, index, index - 128)));
    expect(readWithCpp(capture)).toEqual(readWithTypeScript(capture));
  });

  it('raise the same arrivals and departures on a noisy walk', () => {
    const steps = fc.sample(fc.tuple(fc.nat(400), fc.integer({ min: -6, max: 6 })), { seed: 6, numRuns: 4000 });
    let ms = 0;
    const walk = steps.map(([gap, noise]) => {
      ms += gap;
      return from(PHONE, ms, Math.round(-45 + 15 * Math.sin(ms / 7000)) + noise);
    });
    const lines = readWithTypeScript(pcap(walk));
    expect(lines.filter((line) => !isFrame(line)).length).toBeGreaterThan(20);
    expect(readWithCpp(pcap(walk))).toEqual(lines);
  });
});

describe('the TypeScript reader', () => {
  it('gives the same frames however the bytes are split', () => {
    for (const capture of [pcap(FRAMES), pcapng(FRAMES)]) {
      for (const size of [1, 7, 100]) expect(readWithTypeScript(capture, size)).toEqual(readWithTypeScript(capture));
    }
  });

  it('drops a frame whose checksum was flagged as wrong', () => {
    const packet = Buffer.concat([Buffer.from([0, 0, 10, 0, 0x22, 0, 0, 0, 0x50, -30]), header('0801', ROUTER, PHONE)]);
    expect(readWithTypeScript(pcap([{ ms: 0, packet }]))).toEqual([]);
  });

  it('answers any damage with frames or an explained error, never a crash', () => {
    const originals = VARIANTS.map((variant) => variant.write(FRAMES.slice(0, 8), variant));
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
    const survives = fc.property(fc.constantFrom(...originals), changes, fc.nat(60), (original, edits, cut) => {
      const capture = Buffer.from(original.subarray(0, original.length - cut));
      for (const [at, value] of edits) capture[at % capture.length] = value;
      try {
        readWithTypeScript(capture);
      } catch (error) {
        expect(error).toBeInstanceOf(EspctlError);
      }
    });
    fc.assert(survives, { seed: 6, numRuns: 5000 });
  });

  it('finds no frame longer than the random bytes that it is given', () => {
    const fits = fc.property(fc.nat(40), fc.uint8Array({ maxLength: 70, size: 'max' }), (length, rest) => {
      const bytes = Buffer.from([0, 0, length, 0, ...rest]);
      expect(parseWifiFrame({ at: 0, bytes, originalLength: 0 })?.bytes ?? 0).toBeLessThan(bytes.length);
    });
    fc.assert(fits, { seed: 6, numRuns: 5000 });
  });
});
