import { expect, onTestFinished } from 'vitest';
import { runInProcess } from '../../conformance/faults/in-process.js';
import { scratchFolder } from '../../support/scratch.js';

/** An espctl with a home of its own, which runs inside the test's process and has time to spare. */
export function newHouse() {
  const home = scratchFolder();
  const espctl = (...argv: string[]) =>
    runInProcess(argv.includes('--timeout') ? argv : [...argv, '--timeout', '30s'], { ESPCTL_HOME: home });
  return Object.assign(espctl, {
    home,
    async json(...argv: string[]) {
      const run = await espctl(...argv, '--json');
      const { results, error } = JSON.parse(run.stdout);
      return { ...run, results, result: results?.[0] ?? { error } };
    },
    async adopt(name: string, ...argv: string[]) {
      expect(await espctl('adopt', ...argv, '--name', name)).toMatchObject({ code: 0 });
    },
  });
}

export async function started<Device extends { start(): Promise<unknown>; stop(): unknown }>(device: Device) {
  await device.start();
  onTestFinished(async () => void (await device.stop()));
  return device;
}

/** The cells of each line of a table. */
export const cellsOf = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => line.trim().split(/ {2,}/));
