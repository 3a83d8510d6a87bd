// What goes wrong around an alert: its file, its output, its webhook, and the run itself.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { hiddenFaultsIn } from '../../../src/drivers/espctl/faults.js';
import { openAlertFile } from '../../../src/store/alerts.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer, listen } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { PATIENT } from '../monitoring/support.js';
import { FIRING, kitchen, RESOLVED, startAlerts, startWebhook } from './support.js';

/** Runs `alert` with a stdout whose reader has left. */
function unread(espctl, ...args: string[]) {
  const alert = espctl.start('alert', ...args, ...PATIENT);
  alert.child.stdout.destroy();
  return alert.finished();
}

test('--once with no usable file fires at once what it could never count to', async () => {
  const { espctl, once, leak, stop } = await kitchen();
  writeFileSync(join(espctl.home, 'alerts'), '');
  leak(true);
  expect(await once('--hold', '1h')).toMatchObject({ code: 6, lines: [FIRING] });
  stop();
  expect(await once()).toMatchObject({ code: 6, lines: [{ type: 'firing', rule: 'offline' }] });
});

test('--once prints next time what it could not print, and takes nothing from a job with another --hold', async () => {
  const { espctl, once, leak } = await kitchen();
  leak(true);
  expect(await unread(espctl, '--once')).toMatchObject({ code: 6, stderr: expect.stringContaining('next run') });
  leak(false);
  expect(await once('--hold', '1h')).toMatchObject({ code: 0, stdout: '' });
  expect(await once()).toMatchObject({ code: 0, lines: [FIRING, RESOLVED] });
  expect(await once()).toMatchObject({ code: 0, stdout: '' });
});

test('an alarm whose line cannot be printed is still delivered', async () => {
  const [{ espctl, leak }, hook] = [await kitchen(), await startWebhook()];
  leak(true);
  await unread(espctl, '--webhook', hook.url);
  expect(hook.posts).toMatchObject([{ body: FIRING }]);
});

test('--once that is killed during a delivery leaves it to the next run, though the alarm is over by then', async () => {
  const { espctl, once, leak } = await kitchen();
  const posts = [];
  const { url } = await httpServer(async (request, response) => {
    if (posts.push(await json(request)) > 1) response.end();
  });
  leak(true);
  const killed = espctl.start('alert', '--once', '--webhook', url, ...PATIENT);
  const folder = join(espctl.home, 'alerts');
  await until(() => posts.length === 1 && readdirSync(folder).some((name) => name.endsWith('.json')));
  await killed.stop('SIGKILL');
  for (const name of readdirSync(folder)) utimesSync(join(folder, name), 1, 1);
  leak(false);
  expect(await once('--webhook', url)).toMatchObject({ code: 0, lines: [RESOLVED] });
  expect(posts).toMatchObject([FIRING, FIRING, RESOLVED]);
});

test('a run that has lost its lock does not overwrite what later runs know', async () => {
  const home = scratchFolder();
  const file = await openAlertFile(home, 'job', new AbortController().signal);
  rmSync(join(home, 'alerts', readdirSync(join(home, 'alerts'))[0]), { recursive: true });
  file.save({ open: [], undelivered: [{ target: '--exec', key: '', line: FIRING }] });
  file.release();
  expect(readdirSync(join(home, 'alerts'))).toEqual([]);
});

test('a problem sensor whose state is unknown does not end its fault', async () => {
  const { node, once } = await kitchen();
  const pump = { domain: 'binary_sensor', name: 'Pump', detail: { device_class: 'problem' }, state: { state: 'ON' } };
  node.entities.push(pump);
  expect(await once()).toMatchObject({ code: 6, lines: [{ type: 'firing', rule: 'fault' }] });
  pump.state = {};
  expect(await once()).toMatchObject({ code: 6, stdout: '' });
  pump.state = { state: 'OFF' };
  expect(await once()).toMatchObject({ code: 0, lines: [{ type: 'resolved', rule: 'fault' }] });
});

test.each([
  [{ busOnline: false, errors: [] }, ['The ventilation unit reports error']],
  [{ busOnline: true, errors: null }, ['The ventilation unit reports error']],
  [{ busOnline: true, errors: [] }, undefined],
])('a ventilation bridge with %j hides the faults %j', (ventilation, hidden) => {
  expect(hiddenFaultsIn({ ventilation })).toEqual(hidden);
});

test('a rename neither repeats nor ends an alert, and the next line has the new name', async () => {
  const { espctl, leak } = await kitchen();
  const alerts = startAlerts(espctl.home);
  await alerts.ready;
  leak(true);
  await espctl('device', 'rename', 'kitchen', 'pantry');
  await alerts.shows(() => alerts.lines.length === 1);
  await until(() => {
    leak(alerts.lines.length % 2 === 0);
    return alerts.lines.at(-1).device === 'pantry';
  });
  expect(alerts.lines.map(({ type }) => type)).toEqual(alerts.lines.map((_, at) => (at % 2 ? 'resolved' : 'firing')));
});

test.runIf(hasPeers('openssl'))('an HTTPS webhook is verified, gets its login unasked, and stays secret', async () => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hook';
  const more = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...more], { stdio: 'ignore' });
  const posts = [];
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, async (request, response) => {
    const { url, headers } = request;
    if (headers.authorization !== `Basic ${btoa('s3cr3t-user:s3cr3t@pass')}`) return response.writeHead(403).end();
    posts.push({ url, body: await json(request) });
    response.end();
  });
  const url = `https://s3cr3t-user:s3cr3t%40pass@${(await listen(server)).address}/s3cr3t/path?k=s3cr3t`;
  const { espctl, leak } = await kitchen();
  leak(true);
  const args = ['alert', '--debug', '--webhook', url, ...PATIENT];
  const untrusted = await espctl(...args, '--for', '1ms');
  expect(untrusted).toMatchObject({ code: 1, stderr: expect.stringMatching(/Could not deliver .*certificate/) });
  const trusted = await espctl.withEnv({ NODE_EXTRA_CA_CERTS: cert })(...args, '--once');
  expect(posts).toMatchObject([{ url: '/s3cr3t/path?k=s3cr3t', body: FIRING }]);
  const stored = readdirSync(join(espctl.home, 'alerts')).map((name) => espctl.stored(join('alerts', name)));
  expect([untrusted.stdout, untrusted.stderr, trusted.stdout, trusted.stderr, ...stored].join()).not.toContain(
    's3cr3t',
  );
});
