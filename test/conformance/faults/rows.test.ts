import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DRIVERS } from '../../../src/drivers/index.js';
import { kindOf } from './families.js';
import { commandOf, LOCAL_ROWS, MANIFEST, NETWORK_ROWS, type Row } from './rows.js';

/** It refuses to start without a terminal; what it reads and writes is what `config set` does. */
const INTERACTIVE = ['config:edit'];

/** The commands that write through each capability. */
const WRITERS = {
  commands: ['device:command'],
  config: ['config:set', 'fleet:apply', 'fleet:restore'],
  entities: ['entity:set'],
  lifecycle: ['device:restart'],
  light: ['on', 'off', 'set', 'flash', 'pattern', 'blink', 'wave', 'pulse'].map((name) => `light:${name}`),
  ota: ['ota:update'],
  outputs: ['output:on', 'output:off'],
  ventilation: ['level', 'mode', 'boost', 'bypass', 'balance', 'profile', 'send'].map((name) => `ventilation:${name}`),
};
/** ArduinoOTA starts over UDP, which does not pass the proxy. */
const NOT_PROXIED = { muwerk: ['ota:update'] };

const withoutRow = (ids: string[], rows: Row[]) =>
  ids.filter((id) => !rows.some(({ run }) => commandOf(run.split(' ')) === id));

test('every command that waits for a device has a row in the fault matrix', () => {
  const waitsForDevice = (id: string) => 'device' in MANIFEST[id].flags && 'timeout' in MANIFEST[id].flags;
  expect(withoutRow(Object.keys(MANIFEST).filter(waitsForDevice), NETWORK_ROWS)).toEqual(INTERACTIVE);
});

test('every command has a row', () => {
  expect(withoutRow(Object.keys(MANIFEST), [...NETWORK_ROWS, ...LOCAL_ROWS])).toEqual([]);
});

describe.each(DRIVERS)('the driver $kind', ({ kind, capabilities }) => {
  const rows = NETWORK_ROWS.filter(({ on }) => on.some((family) => kindOf(family) === kind));

  test('has rows, and a test file that runs them', () => {
    expect(withoutRow(['adopt', 'status'], rows)).toEqual([]);
    expect(existsSync(new URL(`matrix/${kind}.test.ts`, import.meta.url))).toBe(true);
  });

  test('has a row for each command that writes to it', () => {
    const writers = Object.keys(capabilities).flatMap((capability) => WRITERS[capability] ?? []);
    expect(
      withoutRow(
        writers,
        rows.filter(({ writes }) => writes),
      ),
    ).toEqual(NOT_PROXIED[kind] ?? []);
  });
});
