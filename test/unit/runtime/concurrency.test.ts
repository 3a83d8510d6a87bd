import { afterEach, expect, it, vi } from 'vitest';
import { concurrencyFor } from '../../../src/runtime/concurrency.js';

afterEach(() => vi.restoreAllMocks());

it.each([
  [{ readOnly: true }, 1024, 256],
  [{ readOnly: true }, 'unlimited', 256],
  [{ readOnly: true }, 400, 112],
  [{ readOnly: true }, 256, 64],
  [{}, 1024, 64],
  [{ readOnly: true, concurrency: 500 }, 400, 500],
])('with %j and a limit of %s open files, works on %i of 1,000 devices at once', (settings, soft, expected) => {
  vi.spyOn(process.report, 'getReport').mockReturnValue({ userLimits: { open_files: { soft } } });
  expect(concurrencyFor({ settings }, 1000)).toBe(expected);
});
