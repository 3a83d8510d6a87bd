import { expect, test } from 'vitest';
import { adoptOptions, DRIVERS, parseDeviceAddress, SCAN_PORTS } from '../../../src/drivers/index.js';

test('drivers are ordered by priority, and no two share one', () => {
  const released = ['espctl', 'oxrs', 'esphome', 'approximate', 'sonoff', 'comfoair', 'muwerk'];
  expect(DRIVERS.map(({ kind }) => kind).filter((kind) => released.includes(kind))).toEqual(released);
  expect(new Set(DRIVERS.map(({ priority }) => priority)).size).toBe(DRIVERS.length);
});

test('families that share an option declare it alike', () => {
  const merged = adoptOptions();
  expect(new Set(merged.map(({ name }) => name)).size).toBe(merged.length);
  for (const { kind, options = {} } of DRIVERS) {
    for (const [name, option] of Object.entries(options)) {
      const description = expect.stringMatching(`\\b${kind}\\b.*: ${option.description}`);
      expect(merged.find((one) => one.name === name)).toEqual({
        ...option,
        name,
        kind: expect.any(String),
        description,
      });
    }
  }
});

test('a scan tries the declared ports', () => {
  expect(SCAN_PORTS).toEqual([80, 6053, 8081]);
});

test('an address may have only a scheme that a family uses', () => {
  for (const scheme of ['http', 'https', 'esphome'])
    expect(parseDeviceAddress(`${scheme}://porch`).scheme).toBe(scheme);
  for (const scheme of ['ftp', 'httpx', 'constructor']) {
    expect(() => parseDeviceAddress(`${scheme}://porch`)).toThrow(`cannot be reached through ${scheme}://`);
  }
});
