import fc from 'fast-check';
import semver from 'semver';
import { expect, test } from 'vitest';
import { compareVersions } from '../../../src/core/version.js';

test.each([
  ['2024.10', '2024.9', 'newer'],
  ['2024.10.0', '2024.10.0b3', 'newer'],
  ['2024.10.0b1', '2024.10.0-dev', 'newer'],
  ['2025.05.06', '2025.5.6', 'same'],
  ['2026-01-02', '2025-12-31', 'newer'],
  ['v1.2.0', '1.2', 'same'],
  ['1.0.0-rc10', '1.0.0-rc9', 'newer'],
  ['0.15.0-rc1/2411250', '0.15.0', 'older'],
  ['0.15.0-rc1/2411250', '0.15.0-rc1/2411251', 'different'],
  ['1.0.0+a', '1.0.0+b', 'different'],
  ['1.2.0-3-g85c4302', '1.2.0', 'different'],
  ['12', '9', 'newer'],
  ['38eeba2', '4aa0c11', 'different'],
  ['$VERSION', '1.0', 'different'],
  ['Stable BLLC_V2.1.0', '2.1.0', 'different'],
  ['DEBUG-ETH', 'DEBUG-ETH', 'same'],
])('%s against %s is %s', (offered, installed, order) => {
  expect(compareVersions(offered, installed)).toBe(order);
});

test('orders semantic versions as the semver package does', () => {
  const part = fc.integer({ min: 8, max: 11 });
  const tail = fc.constantFrom('', '-1', '-alpha', '-alpha.1', '-alpha.beta', '-beta.2', '-beta.11', '-rc.1');
  const version = fc
    .tuple(part, part, part, tail)
    .map(([major, minor, patch, end]) => `${major % 2}.${minor}.${patch}${end}`);
  const agrees = (one: string, other: string) =>
    compareVersions(one, other) === ['older', 'same', 'newer'][semver.compare(one, other) + 1];
  fc.assert(fc.property(version, version, agrees), { seed: 1, numRuns: 3000 });
});
