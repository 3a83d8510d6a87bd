import { readdirSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { scratchFile } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';

const PROFILE = 'smoke-detector';
const [OLD, NEW, THIRD] = ['correct horse', 'battery: staple', 'a third password'];
const PATIENT = ['--timeout', '30s'];
const fileWith = (password: string) => ['--new-password-file', scratchFile('new.secret', `${password}\r\n`)];

/** Adopts the firmware through a relay, which can stop at the request that changes the password. */
async function adopted(...flags: string[]) {
  const firmware = await startFirmware(PROFILE);
  const relay: { cut?: 'request' | 'reply'; onCut?: () => void } = {};
  const { address } = await tcpServer((client) => {
    client.once('data', (head) => {
      const cut = /^POST \/api\/password.*authorization/is.test(head.toString()) ? relay.cut : undefined;
      if (cut === 'request') return relay.onCut?.();
      const device = connect(firmware.port, '127.0.0.1').on('error', () => {});
      device.write(head);
      client.pipe(device);
      if (cut === 'reply') device.once('data', () => relay.onCut?.());
      else device.pipe(client);
    });
  });
  const espctl = newEspctl();
  const act = async (...args: string[]) => (await espctl.json(...args, ...PATIENT)).result;
  expect(await act('adopt', address, '--name', 'hall', ...flags)).toMatchObject({ outcome: 'confirmed' });
  return {
    espctl,
    act,
    relay,
    stored: () => Object.values(JSON.parse(espctl.stored('secrets.json') || '{"devices":{}}').devices)[0] ?? {},
    async accepts(password: string) {
      const headers = { authorization: `Basic ${btoa(`:${password}`)}` };
      return (await firmware.request('/api/adopt', { headers })).status === 200;
    },
  };
}

describe.runIf(hasEsphome())('device password', () => {
  beforeAll(() => buildHostProgram(PROFILE).then(() => {}));

  test('sets, changes and removes the password, and never shows it', async () => {
    const { espctl, act, stored, accepts } = await adopted();
    expect((await espctl.fed(OLD, 'device', 'password', 'hall', '--new-password-file', '-', ...PATIENT)).code).toBe(0);
    expect([await accepts(OLD), await accepts('')]).toEqual([true, false]);
    expect(espctl.devices()[0].routes.api).toBeUndefined();

    const change = await espctl('device', 'password', 'hall', ...fileWith(NEW), '--debug', ...PATIENT);
    expect(change.code).toBe(0);
    expect(change.stdout + change.stderr + espctl.stored('history.jsonl')).not.toMatch(/horse|staple/);
    expect([await accepts(OLD), await accepts(NEW), stored()]).toEqual([false, true, { password: NEW }]);
    expect(await act('device', 'password', 'hall', ...fileWith(NEW))).toMatchObject({ outcome: 'unchanged' });

    expect((await espctl('device', 'password', 'hall', '--remove')).stderr).toContain('--yes');
    const removal = await act('device', 'password', 'hall', '--remove', '--yes');
    expect(removal).toMatchObject({ outcome: 'confirmed', data: { locked: false } });
    expect([await accepts(''), stored()]).toEqual([true, {}]);
  });

  test('changes nothing for an invalid password, a missing one or a dry run', async () => {
    const { espctl, stored, accepts } = await adopted('--password', OLD);
    const exitCode = async (...flags: string[]) =>
      (await espctl('device', 'password', 'hall', ...flags, ...PATIENT)).code;
    expect(await exitCode(...fileWith('short'))).toBe(2);
    expect(await exitCode()).toBe(2);
    expect(await exitCode(...fileWith(NEW), '--dry-run')).toBe(0);
    expect([await accepts(OLD), stored()]).toEqual([true, { password: OLD }]);
  });

  test('asks twice at a terminal', async () => {
    const { espctl, accepts } = await adopted();
    const terminal = espctl.atTerminal('device', 'password', 'hall', ...PATIENT);
    await terminal.answer('New password:', NEW + KEYS.enter);
    await terminal.answer('Repeat it:', NEW + KEYS.enter);
    expect((await terminal.finished()).code).toBe(0);
    expect([await accepts(NEW), await accepts('')]).toEqual([true, false]);
  });

  test.for(['request', 'reply'] as const)('can still log in after it is killed with the %s under way', async (cut) => {
    const { espctl, act, relay, stored, accepts } = await adopted('--password', OLD);
    const change = espctl.start('device', 'password', 'hall', ...fileWith(NEW), ...PATIENT);
    Object.assign(relay, { cut, onCut: () => change.child.kill('SIGKILL') });
    await change.finished();
    relay.cut = undefined;
    // Saves the wait until the dead run's lock counts as stale.
    for (const name of readdirSync(espctl.home).filter((file) => file.endsWith('.lock'))) {
      rmSync(join(espctl.home, name), { recursive: true });
    }
    expect(await accepts(cut === 'reply' ? NEW : OLD)).toBe(true);

    expect(await act('config', 'get', '-d', 'hall')).toMatchObject({ ok: true });
    expect(await act('device', 'password', 'hall', ...fileWith(THIRD))).toMatchObject({ outcome: 'confirmed' });
    expect([await accepts(THIRD), stored()]).toEqual([true, { password: THIRD }]);
  });
});
