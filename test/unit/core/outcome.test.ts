import { expect, it } from 'vitest';
import { EspctlError } from '../../../src/core/errors.js';
import { exitCodeOf, failed, halted } from '../../../src/core/outcome.js';

const good = { device: 'a', ok: true, outcome: 'confirmed', data: {} };
const alarm = { ...good, finding: true };
const passedOver = { device: 'b', ok: true, outcome: 'skipped', reason: 'unsupported' };
const bad = (code) => failed('c', new EspctlError(code, ''));

it.each([
  [[good, passedOver], 0],
  [[good, alarm, bad('BAD_INPUT')], 2],
  [[alarm, bad('TIMEOUT')], 6],
  [[good, bad('AUTH_FAILED')], 5],
  [[good, halted('d')], 5],
  [[bad('REFUSED'), bad('TIMEOUT'), bad('DENIED')], 4],
  [[bad('REFUSED'), bad('UNREACHABLE'), passedOver], 3],
  [[bad('REFUSED'), halted('d')], 1],
])('ranks the exit codes (%#)', (results, code) => expect(exitCodeOf(results)).toBe(code));
