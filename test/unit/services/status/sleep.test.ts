import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { statusTable } from '../../../../src/cli/views/status.js';
import { exitCodeOf } from '../../../../src/core/outcome.js';
import { lastSeen, noteSeen, sleepOf } from '../../../../src/runtime/last-seen.js';
import { adopt } from '../../../../src/services/adopt/adopt.js';
import { setAccess } from '../../../../src/services/device/records.js';
import { readLight } from '../../../../src/services/light/change.js';
import { fleetStatus } from '../../../../src/services/status/status.js';
import { fingerprint } from '../../../../src/store/files.js';
import { newSession } from '../../../support/session.js';
import { startOxrs } from '../../../support/virtual.js';

const HOUR = 3_600_000;
const hoursAgo = (hours: number) => new Date(Date.now() - hours * HOUR);

async function sleeper(sleeps = '2h') {
  const [device, session] = [await startOxrs(), newSession({ timeoutMs: 30_000 })];
  await adopt(session, [{ target: device.address, name: 'garden' }]);
  await setAccess(session, { secrets: {}, choices: { sleeps } });
  return { device, session, record: session.store.registry.devices[0] };
}

test('a silent sleeper is asleep until it is overdue', async () => {
  const { device, session, record } = await sleeper();
  await device.stop();
  const asleep = await fleetStatus(session);
  expect(asleep).toMatchObject([{ reason: 'asleep', data: { online: false, asleep: true, overdue: false } }]);
  expect([exitCodeOf(asleep), statusTable(asleep)]).toEqual([0, expect.stringMatching(/garden +asleep.*\n.*1 asleep/)]);

  const seen = hoursAgo(2.5);
  noteSeen(session, record, seen);
  const overdue = await fleetStatus(session);
  expect([exitCodeOf(overdue), overdue[0].data]).toMatchObject([3, { asleep: false, overdue: true }]);
  expect(overdue[0].data.lastSeen).toBe(seen.toISOString());
  expect(overdue[0].error.message).toContain('sleeps for up to 2h, and was last seen 2.5h ago');

  await setAccess(session, { secrets: {}, choices: { sleeps: 'never' } });
  expect(await fleetStatus(session)).toMatchObject([{ ok: false, data: { asleep: false, overdue: false } }]);
});

test('any answer counts as being seen, and leaves the registry alone', async () => {
  const { session, record } = await sleeper();
  const registry = () => fingerprint(join(session.store.home, 'registry.json'));
  await readLight(session);
  const before = registry();
  for (const ask of [fleetStatus, readLight]) {
    noteSeen(session, record, hoursAgo(3));
    await ask(newSession({ dryRun: true, timeoutMs: 30_000 }, session.store.home));
    expect(sleepOf(session, record).state).toBe('overdue');
    await ask(session);
    expect(sleepOf(session, record).state).toBe('asleep');
  }
  expect(registry()).toBe(before);
});

test('a sleeper that was never seen is awaited from the first time that it is missed', async () => {
  const { session, record } = await sleeper();
  rmSync(join(session.store.home, 'seen'), { recursive: true });
  expect(sleepOf(session, record, hoursAgo(3))).toMatchObject({ state: 'asleep', lastSeen: undefined });
  expect(sleepOf(session, record, hoursAgo(1.5)).state).toBe('asleep');
  expect(sleepOf(session, record)).toMatchObject({ state: 'overdue', text: expect.stringContaining('not been seen') });
  expect(lastSeen(session, record)).toBeUndefined();
});

test('a sighting that cannot be stored is one warning', async () => {
  const { session } = await sleeper();
  rmSync(join(session.store.home, 'seen'), { recursive: true });
  writeFileSync(join(session.store.home, 'seen'), '');
  expect([...(await fleetStatus(session)), ...(await readLight(session))].map(({ ok }) => ok)).toEqual([true, true]);
  expect(session.warnings).toEqual([expect.stringContaining('last seen was not stored')]);
});
