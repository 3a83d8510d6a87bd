import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BIN } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startLeakNode } from '../alert/support.js';
import { cronJobs, runCronJob, settingsOf, startService, units } from './page.js';

/** A user who has installed espctl, adopted a garden light and exported a fleet file, all from their shell. */
async function newUser(...adoptFlags: string[]) {
  const [home, light] = [scratchFolder(), await startOxrs()];
  const bin = join(home, '.local', 'bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(BIN, join(bin, 'espctl'));
  symlinkSync(process.execPath, join(bin, 'node'));
  const typed = (...args: string[]) => run('espctl', [...args, '--timeout', '30s'], { env: { HOME: home, PATH: bin } });
  expect((await typed('adopt', light.address, '--name', 'pond', '--tag', 'garden', ...adoptFlags)).code).toBe(0);
  const exported = await typed('fleet', 'export');
  expect(exported.code, exported.stderr).toBe(0);
  writeFileSync(join(home, 'fleet.yaml'), exported.stdout);
  return { home, light, typed };
}

async function withLeakSensor({ typed }) {
  const node = await startLeakNode();
  expect((await typed('adopt', node.url, '--name', 'kitchen')).code).toBe(0);
  return node;
}

/** What cron would mail, and the exit code. */
const ending = ({ code, stdout, stderr }) => ({ code, stdout, stderr });
const SILENT = { code: 0, stdout: '', stderr: '' };
const DRIFTED = { channels: [{ strip: 1, count: 4 }] };

/** What each job must do, by the words that pick it from the page. */
const CRON_JOBS = {
  async 'alert --once'(job, user) {
    const { leak } = await withLeakSensor(user);
    expect(await job()).toMatchObject(SILENT);
    leak(true);
    expect(await job()).toMatchObject({ code: 6, stdout: expect.stringMatching(/firing +kitchen: leak alarm/) });
    expect(await job()).toEqual({ ...SILENT, code: 6 });
    leak(false);
    expect(await job()).toMatchObject({ code: 0, stdout: expect.stringContaining('resolved kitchen') });
  },
  async 'status --quiet'(job, { light }) {
    expect(await job()).toMatchObject(SILENT);
    await light.stop();
    expect(await job()).toMatchObject({ code: 3, stderr: expect.stringContaining('pond') });
  },
  async 'light on'(job, { light }) {
    expect(await job()).toMatchObject(SILENT);
    expect(light.commands).toMatchObject([{ channels: [{ state: 'on', colour: [102, 102, 102] }] }]);
  },
  async 'light off'(job, { light }) {
    expect(await job()).toMatchObject(SILENT);
    expect(light.commands).toMatchObject([{ channels: [{ state: 'off' }] }]);
  },
  async 'fleet backup'(job, { home }) {
    expect(await job()).toMatchObject(SILENT);
    const files = readdirSync(join(home, 'backups'), { recursive: true });
    expect(files).toContainEqual(expect.stringMatching(/^\d{4}-\d\d-\d\d\/pond\./));
  },
  async 'fleet plan'(job, { light }) {
    expect(await job()).toMatchObject(SILENT);
    light.config = DRIFTED;
    expect(await job()).toMatchObject({ code: 6, stdout: expect.stringContaining('count') });
  },
  async 'metrics --output'(job, { home, light }) {
    const metrics = () => readFileSync(join(home, 'metrics', 'espctl.prom'), 'utf8');
    expect(await job()).toMatchObject(SILENT);
    expect(metrics()).toMatch(/^espctl_\w*up\{.*"pond".*\} 1$/m);
    await light.stop();
    expect(await job()).toMatchObject({ stdout: '', stderr: '' });
    expect(metrics()).toMatch(/^espctl_\w*up\{.*"pond".*\} 0$/m);
  },
};

describe('cron', () => {
  const jobWith = (words: string) => cronJobs.find((job) => job.includes(words));

  it('has a test for every job on the page', () => {
    expect(Object.keys(CRON_JOBS).map(jobWith)).toEqual(cronJobs);
  });

  it.each(Object.keys(CRON_JOBS))('runs %s', async (words) => {
    const user = await newUser();
    await CRON_JOBS[words](() => runCronJob(jobWith(words), user.home).then(ending), user);
  });

  it('would break the backup without the backslash', async () => {
    const { code, stderr } = await runCronJob(jobWith('fleet backup').replace('\\%', '%'), scratchFolder());
    expect([code, stderr]).toEqual([2, expect.stringMatching(/syntax error|unexpected/i)]);
  });
});

describe('systemd', () => {
  it('has a test for every unit on the page', () => {
    expect(Object.keys(units)).toEqual([
      'espctl-alert.service',
      'espctl-watch.service',
      'espctl-apply.service',
      'espctl-apply.timer',
    ]);
  });

  it.runIf(process.platform === 'linux' && hasPeers('systemd-analyze'))('finds no fault in the units', async () => {
    const verify = (...files: string[]) =>
      run('systemd-analyze', ['verify', '--user', ...files], {
        env: { PATH: process.env.PATH, HOME: scratchFolder(), XDG_RUNTIME_DIR: scratchFolder() },
      });
    const files = Object.entries(units).map(([name, text]) => scratchFile(name, text));
    const { code, stderr } = await verify(...files);
    // A misspelt key is only a warning, which names the file.
    expect([code, stderr]).toEqual([0, expect.not.stringContaining('espctl-')]);
    const misspelt = scratchFile('espctl-watch.service', units['espctl-watch.service'].replace('Restart=', 'Restat='));
    expect((await verify(misspelt)).stderr).toMatch(/espctl-watch.*Restat/);
  });

  it.runIf(hasPeers('mosquitto'))('logs events across a restart of the broker, and stops cleanly', async () => {
    const broker = await startMosquitto();
    const { home, light } = await newUser('--broker', broker.url);
    const service = startService('espctl-watch.service', home);
    const logs = (index: number) =>
      until(() => {
        light.publish('status', { index, type: 'button', event: 'single' });
        return service.stdout.includes(`"index":${index}`);
      });
    await logs(1);
    await broker.restart();
    await service.shows('"type":"gap"');
    await logs(2);
    expect(`${(await service.stop()).code}`).toBe(settingsOf('espctl-watch.service').SuccessExitStatus);
  });

  it('runs the script for an alarm that began before the service, and stops cleanly', async () => {
    const user = await newUser();
    (await withLeakSensor(user)).leak(true);
    writeFileSync(join(user.home, 'notify.sh'), '#!/bin/sh\necho "Notified: $ESPCTL_EVENT_MESSAGE"\n', { mode: 0o755 });
    const service = startService('espctl-alert.service', user.home);
    await service.shows('Notified: kitchen: leak alarm from "Sink"');
    expect(`${(await service.stop()).code}`).toBe(settingsOf('espctl-alert.service').SuccessExitStatus);
  });

  it('applies the fleet file, with a secret from its own environment file', async () => {
    const { home, light } = await newUser();
    const wanted = light.config;
    const fleet = readFileSync(join(home, 'fleet.yaml'), 'utf8');
    writeFileSync(join(home, 'fleet.yaml'), `${fleet}defaults: {all: {credentials: {password: {fromEnv: POND}}}}\n`);
    light.config = DRIFTED;
    const apply = () => startService('espctl-apply.service', home).finished().then(ending);
    expect(await apply()).toMatchObject({ code: 4, stderr: expect.stringContaining('POND') });
    writeFileSync(join(home, 'fleet.env'), 'POND=carp-and-lilies\n');
    expect(await apply()).toMatchObject(SILENT);
    expect(light.config).toEqual(wanted);
  });
});
