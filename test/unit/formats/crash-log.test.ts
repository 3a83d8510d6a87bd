import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { buildIdIn, codeAddressesIn } from '../../../src/formats/crash-log.js';
import { hasSamples, samplePath } from '../../support/samples.js';

test.each([
  ['PC      : 0x400d1a2b  PS      : 0x00060630  A0      : 0x800d2c3d', ['0x400d1a2b']],
  ['Backtrace: 0x400d1a28:0x3ffb21e0 0x4008a1b2:0x3ffb2200 |<-CORRUPTED', ['0x400d1a28', '0x4008a1b2']],
  ['abort() was called at PC 0x42003b1f on core 0', ['0x42003b1f']],
  ['epc1=0x40201234 epc2=0x00000000 epc3=0x40000f68 excvaddr=0x00000000', ['0x40201234']],
  ['3ffffdb0:  feefeffe 40202abc 3ffee2e4 4010042d  ', ['0x40202abc', '0x4010042d']],
  ['3ffffdc0:  feefeffe feefeffe 3ffee2e4 00000000  ', []],
  ['last failed alloc call: 40203DEF(1024)', ['0x40203def']],
  ['[E][esp32.crash:450]:   PC:  0x400D1A2B  (fault location)', ['0x400d1a2b']],
  ['[E][esp32.crash:359]:   BT3: 0x42001234  (stack scan)', ['0x42001234']],
  // ESPHome's report of a crash in the build before this one.
  ['[E][esp32.crash:404]:   bt3: 0x42001234', undefined],
  ['[E][esp32.crash:411]:   pc: 0x42001234', undefined],
  ['entry 0x403cbf1a', undefined],
])('%s', (line, addresses) => {
  expect(codeAddressesIn(line)).toEqual(addresses);
});

test.runIf(hasSamples)('a recorded crash of an ESP32-C3', () => {
  const lines = readFileSync(samplePath('boot-logs', 'esp32c3-assert.txt'), 'utf8').split('\n');
  expect(lines.flatMap((line) => codeAddressesIn(line) ?? [])).toEqual(['0x40384da6', '0x40384d6a', '0x40388ad8']);
});

test.each([
  ['I (312) app_init: ELF file SHA256:  9f3a1c77e...', { elfSha256: '9f3a1c77e' }],
  ['ELF file SHA256: 0000000000000000', undefined],
  [
    '[I][app:164]: ESPHome version 2026.7.2 compiled on 2026-07-30 08:01:02 +0200',
    { builtAt: '2026-07-30 08:01:02 +0200' },
  ],
])('the build in %j', (line, build) => {
  expect(buildIdIn(line)).toEqual(build);
});
