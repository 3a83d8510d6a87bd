import { expect } from 'vitest';
import { adopt } from '../../../src/services/adopt/adopt.js';
import { scratchFolder } from '../../support/scratch.js';
import { newSession } from '../../support/session.js';

/** Adopts devices, given by name, into a new home. `run` calls a service there with these shared flags. */
export async function houseOf(devices: Record<string, object>, shared = {}) {
  const home = scratchFolder();
  const warnings: string[] = [];
  async function run(settings: object, job) {
    const session = newSession({ timeoutMs: 30_000, ...shared, ...settings }, home);
    try {
      return await job(session);
    } finally {
      await session.close();
      warnings.push(...session.warnings);
    }
  }
  for (const [name, request] of Object.entries(devices)) {
    expect(await run({}, (session) => adopt(session, [{ name, ...request }]))).toMatchObject([{ ok: true }]);
  }
  return { home, run, warnings };
}

export const on = (...devices: string[]) => ({ devices });

export const outcomes = (results) => results.map(({ device, outcome }) => `${device} ${outcome}`);
