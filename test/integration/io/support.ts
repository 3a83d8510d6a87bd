import { expect } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import type { Firmware } from '../../support/firmware.js';
import { until } from '../../support/wait.js';

const PATIENT = ['--timeout', '30s'];

const median = (values: number[]) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** How long the LED stays on and off, by the device's own clock. Medians, since a busy machine delays single edges. */
export async function ledRhythm(firmware: Firmware, cycles = 5) {
  const afterSeq = (await firmware.trace('led')).at(-1)?.seq;
  const edges = await until(async () => {
    const trace = await firmware.trace('led', afterSeq);
    return trace.length > 2 * cycles && trace;
  }, 'the LED to blink');
  const lengths = (level: number) =>
    edges.slice(0, -1).flatMap(({ ms, value }, at) => (value === level ? [edges[at + 1].ms - ms] : []));
  return { onMs: median(lengths(1)), offMs: median(lengths(0)) };
}

/** A number within 20% of this one, for `toEqual`. */
export const about = (wanted: number) => ({
  asymmetricMatch: (value: number) => Math.abs(value - wanted) <= wanted / 5,
  toString: () => `about ${wanted}`,
});

export const pinIs = (firmware: Firmware, pin: string, level: number) =>
  until(async () => Math.abs((await firmware.pins())[pin] - level) < 0.002, `${pin} to be ${level}`);

/** A fresh espctl that has adopted the device at an address as `hall`, on a broker if one is given. */
export async function adopted(address: string, broker?: string, ...flags: string[]) {
  const espctl = newEspctl();
  const adoption = await espctl(
    'adopt',
    address,
    '--name',
    'hall',
    ...(broker ? ['--broker', broker] : []),
    ...flags,
    ...PATIENT,
  );
  expect(adoption.code, adoption.stderr).toBe(0);
  return espctl;
}

/** Waits for a line of a JSON stream, and gives it. */
export const lineOf = (stream: { lines }, wanted: object, after = 0) =>
  until(
    () => stream.lines.slice(after).find((line) => Object.entries(wanted).every(([key, value]) => line[key] === value)),
    JSON.stringify(wanted),
  );
