import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { until } from '../../support/wait.js';
import { PATIENT } from '../monitoring/support.js';
import { FIRING, kitchen, RESOLVED, startWebhook } from './support.js';

test('it prints and delivers each change, and retries a webhook without showing its token', async () => {
  const [{ espctl, leak }, hook] = [await kitchen(), await startWebhook()];
  hook.status = 503;
  const exec = 'echo "$ESPCTL_EVENT_TYPE: $ESPCTL_EVENT_MESSAGE"';
  const alert = espctl.start('alert', '--json', '--debug', '--exec', exec, '--webhook', hook.url);
  await alert.shows('Watching 1 device, with 1 alarm sensor.');
  leak(true);
  await alert.shows('firing: kitchen: leak alarm from "Sink"\n');
  await alert.shows(/--webhook: Could not deliver .* answered HTTP 503/);
  hook.status = 200;
  leak(false);
  await until(() => hook.posts.length === 2);
  await alert.shows('resolved: kitchen');
  expect((await alert.stop()).code).toBe(143);
  expect(alert.lines).toMatchObject([FIRING, RESOLVED]);
  const post = (body) => ({ url: '/hooks/s3cr3t-t0ken', contentType: 'application/json', body });
  expect(hook.posts).toEqual(alert.lines.map(post));
  expect(alert.stderr).not.toContain('s3cr3t');
});

test('--once reports only changes, exits 6 through an outage, and keeps what it could not deliver', async () => {
  const [{ once, leak, stop, start }, hook] = [await kitchen(), await startWebhook()];
  const run = (...args: string[]) => once('--webhook', hook.url, ...args);
  leak(true);
  expect(await run('--dry-run')).toMatchObject({ code: 6, lines: [FIRING] });
  expect(await once(), 'Another command line has a memory of its own.').toMatchObject({ code: 6, lines: [FIRING] });
  hook.status = 500;
  expect(await run()).toMatchObject({ code: 6, lines: [FIRING], stderr: expect.stringContaining('next run') });
  hook.status = 200;
  expect(await Promise.all([run(), run()])).toMatchObject(Array(2).fill({ code: 6, stdout: '', stderr: '' }));
  stop();
  leak(false);
  expect(await run()).toMatchObject({ code: 6, stdout: '' });
  await start();
  expect(await run()).toMatchObject({ code: 0, lines: [RESOLVED] });
  expect(hook.posts.map(({ body }) => body)).toMatchObject([FIRING, RESOLVED]);
});

test('--once counts --offline across runs, and a sleeper fires only when it is overdue', async () => {
  const { espctl, once, stop } = await kitchen();
  stop();
  const lost = { type: 'lost', device: 'kitchen', error: { code: 'UNREACHABLE' } };
  expect(await once()).toMatchObject({ code: 3, lines: [lost], stderr: expect.stringContaining('fires after 2m') });
  expect(await espctl('alert', '--once'), 'Cron has nothing to mail.').toMatchObject({
    code: 3,
    stdout: '',
    stderr: '',
  });
  const folder = join(espctl.home, 'alerts');
  const file = join(folder, readdirSync(folder)[0]);
  const memory = JSON.parse(readFileSync(file, 'utf8'));
  memory.open[0].due -= 120_000;
  writeFileSync(file, JSON.stringify(memory));
  expect(await once()).toMatchObject({ code: 6, lines: [{ type: 'firing', rule: 'offline', value: 'offline' }] });

  await espctl('device', 'set', 'kitchen', '--sleeps', '1h');
  expect(await once('-d', 'kitchen', '--offline', '1ms')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  for (const name of readdirSync(join(espctl.home, 'seen'))) utimesSync(join(espctl.home, 'seen', name), 1, 1);
  expect(await once('-d', 'kitchen')).toMatchObject({ code: 6, lines: [{ rule: 'offline', value: 'overdue' }] });
});

test('--once still reports an alarm when its file is damaged, and leaves the file alone', async () => {
  const { espctl, once, leak } = await kitchen();
  leak(true);
  await once();
  const [name] = readdirSync(join(espctl.home, 'alerts'));
  writeFileSync(join(espctl.home, 'alerts', name), '{"version":1,"open":[{}]}');
  expect(await once()).toMatchObject({ code: 6, lines: [FIRING], stderr: expect.stringContaining('is damaged') });
  expect(espctl.stored(join('alerts', name))).toBe('{"version":1,"open":[{}]}');
});

test('a name that matches nothing is refused with a suggestion, unless a device has not answered', async () => {
  const { espctl, stop } = await kitchen();
  const slip = await espctl('alert', 'Snik=on', ...PATIENT);
  expect(slip).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "Sink"?') });
  const watch = espctl.start('watch', '--where', 'Snik=on', '--where', 'sink=on', '--where', 'input:3=on');
  await watch.shows('Did you mean');
  expect((await watch.stop()).stderr).toBe(
    'Warning: --where: No selected device lists "Snik", so it may never match. Did you mean "Sink"?\n',
  );
  const { stdout } = await espctl('alert', 'temp*>10', 'sink=on', '--for', '1ms', ...PATIENT);
  expect(stdout).toMatch(/^[\d:]{8} firing {3}kitchen: Température is [\d.]+ °C, which meets temp\*>10\n$/);
  stop();
  const unsure = await espctl('alert', 'Snik=on', '--for', '1ms');
  expect(unsure).toMatchObject({ code: 0, stderr: expect.stringContaining('No device that answered has a reading') });
});

test.each([
  [['kitchen'], '"kitchen" is not a condition'],
  [['--exec', ' '], 'The command is empty'],
  [['--webhook', 'example.org/s3cr3t'], '--webhook: This is not a valid URL.\n  It must start with http'],
  [['https://localhost/s3cr3t?key=s3cr3t'], 'Error: A URL is not a condition.\n  Give one URL, after --webhook.'],
])('%j is refused', async (args, message) => {
  expect(await newEspctl()('alert', ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
