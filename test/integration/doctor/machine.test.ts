import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkNode } from '../../../src/services/doctor/machine.js';
import { pinnedEsphome } from '../../../src/services/firmware/toolchain.js';
import { BIN } from '../../support/cli.js';
import { FIRMWARE_ENV, hasEsphome } from '../../support/firmware.js';
import { hasNamespace } from '../../support/peers.js';
import { run, start } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { newPatient } from './support.js';

it('passes a fresh machine that has no tools, and writes nothing', async () => {
  const espctl = newPatient();
  const { code, of } = await espctl.doctor();
  expect(code).toBe(0);
  expect(of('node')).toMatchObject([{ status: 'ok', message: expect.stringContaining(process.versions.node) }]);
  expect(of('registry')).toMatchObject([{ status: 'ok', message: `0 devices in ${espctl.home}.` }]);
  expect(of('broker')).toMatchObject([{ status: 'skipped' }]);
  expect(of('toolchain')).toMatchObject([{ status: 'warning', code: 'TOOL_MISSING' }, { status: 'skipped' }]);
  expect(readdirSync(espctl.home)).toEqual([]);
  expect(await espctl('doctor', '--quiet')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect((await espctl.json('doctor', 'nobody')).json.error.code).toBe('NO_DEVICE');
});

it('fails a Node that is too old', () => {
  expect(['18.20.4', '20.0.0', '100.1.0'].map((version) => checkNode(version).status)).toEqual(['failed', 'ok', 'ok']);
});

describe('the registry', () => {
  it.each(['registry.json', 'secrets.json'])('reports a damaged %s, and goes on', async (name) => {
    const espctl = newPatient();
    writeFileSync(join(espctl.home, name), '{"version":1,');
    const { code, of } = await espctl.doctor('porch');
    expect(code).toBe(6);
    expect(of('registry')).toMatchObject([{ code: 'STORE_DAMAGED', message: expect.stringContaining(name) }]);
    expect(of('toolchain')).not.toEqual([]);
    expect(espctl.stored(name)).toBe('{"version":1,');
  });

  it('finds open secrets, a doubled record and an unknown kind', async () => {
    const espctl = newPatient();
    await espctl.adopt((await startOxrs()).address, '--name', 'porch');
    const [porch] = espctl.devices();
    const devices = [porch, { ...porch, id: 'other', name: 'PORCH', kind: 'toaster' }];
    writeFileSync(join(espctl.home, 'registry.json'), JSON.stringify({ version: 1, devices }));
    writeFileSync(join(espctl.home, 'secrets.json'), '{"version":1,"devices":{},"brokers":{}}');
    chmodSync(join(espctl.home, 'secrets.json'), 0o644);
    const { code, stdout } = await espctl('doctor');
    expect(code).toBe(6);
    expect(stdout).toMatch(/✘ registry +\S+secrets.json holds passwords, and is open to other users/);
    expect(stdout).toMatch(/! registry .*PORCH \(toaster\)/);
    expect(stdout).toContain('porch, PORCH have the same name');
    expect(stdout).toContain(`have the same MAC, ${porch.mac}`);
    expect(stdout).toContain('3 checks failed.');
    expect((await espctl('doctor', '--quiet')).stdout).not.toMatch(/[✔!]/);
  });
});

describe('a serial port', () => {
  it('passes when it may be used, and fails when it is not there', async () => {
    const espctl = newPatient();
    expect((await espctl.doctor('--port', '/dev/null')).of('serial')).toMatchObject([{ status: 'ok' }]);
    const missing = await espctl.doctor('--port', join(scratchFolder(), 'ttyUSB0'));
    expect(missing.of('serial')).toMatchObject([{ status: 'failed', message: expect.stringContaining('no port') }]);
  });

  it.runIf(hasNamespace())('fails without permission, as a home that cannot be written does', async () => {
    const espctl = newPatient({ PATH: process.env.PATH, ESPCTL_PYTHON: '/bin/false' });
    const port = scratchFile('ttyUSB0', '');
    chmodSync(port, 0o400);
    chmodSync(espctl.home, 0o500);
    // The tests run as their namespace's root, whom no mode stops. In a further one they are nobody.
    const args = ['--user', process.execPath, BIN, 'doctor', '--port', port];
    const { code, stdout } = await run('unshare', args, { env: espctl.env });
    expect(code).toBe(6);
    expect(stdout).toContain(`No permission to open ${port}.`);
    expect(stdout).toContain(`Cannot write in ${espctl.home}: permission denied.`);
  });

  it('is never opened', async () => {
    const pipe = join(scratchFolder(), 'ttyUSB0');
    execFileSync('mkfifo', [pipe]);
    // A writer gets past a pipe only once someone has opened it.
    start('sh', ['-c', ': > "$0"; : > "$0.opened"', pipe]);
    const { of } = await newPatient().doctor('--port', pipe);
    expect(of('serial')).toMatchObject([{ message: `${pipe} is not a serial port.` }]);
    expect(existsSync(`${pipe}.opened`)).toBe(false);
  });
});

describe('the toolchain', () => {
  const first = async (env) => (await newPatient(env).doctor()).of('toolchain')[0];

  it.runIf(hasEsphome())('is a real ESPHome, or a Python that can install one', async () => {
    const { ESPCTL_ESPHOME } = FIRMWARE_ENV;
    const [named, absent] = await Promise.all([
      first({ ESPCTL_ESPHOME }),
      first({ ESPCTL_PYTHON: join(dirname(ESPCTL_ESPHOME), 'python') }),
    ]);
    expect(named).toMatchObject({ status: 'ok', message: expect.stringContaining(`is ESPHome ${pinnedEsphome()}`) });
    expect(absent).toMatchObject({ status: 'ok', message: expect.stringContaining('first firmware build installs') });
  });

  it('warns of another version, and fails a program that is missing', async () => {
    const older = scratchFile('esphome', '#!/bin/sh\necho "Version: 2024.2.0"\n');
    chmodSync(older, 0o755);
    expect(await first({ ESPCTL_ESPHOME: older })).toMatchObject({ status: 'warning' });
    expect(await first({ ESPCTL_ESPHOME: `${older}-gone` })).toMatchObject({ status: 'failed' });
  });
});
