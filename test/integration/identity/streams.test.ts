import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { lineOf } from '../io/support.js';
import { adopted, PATIENT, startWebNode, untilListening } from '../monitoring/support.js';

it('follows an address that is changed while watch and wait run', async () => {
  const [espctl, old, moved] = [newEspctl(), await startWebNode(), await startWebNode()];
  await adopted(espctl, `http://${old.address}`);
  const report = (node, value) => {
    const sensor = node.entities.find(({ domain }) => domain === 'sensor');
    node.change(sensor, { value, state: `${value} °C` });
  };
  const wait = espctl.start('wait', '--until', 'Température=99');
  const watch = espctl.start('watch', '--json', ...PATIENT);
  await untilListening([watch], 'garage', () => report(old, 19));
  expect((await espctl('device', 'set', '--address', moved.address, ...PATIENT)).code).toBe(0);
  await lineOf(watch, { type: 'gap' });
  report(moved, 99);
  await lineOf(watch, { value: 99 });
  expect((await wait.finished()).code).toBe(0);
  await watch.stop();
});

describe.runIf(hasPeers('mosquitto'))('when the broker password changes', () => {
  async function brokerWithPassword(espctl) {
    const passwords = scratchFile('passwords', '');
    const setPassword = (user, password) =>
      execFileSync('mosquitto_passwd', ['-b', passwords, user, password], { stdio: 'ignore' });
    setPassword('board', 'board-secret');
    setPassword('me', 'old-secret');
    const mosquitto = await startMosquitto({ config: ['allow_anonymous false', `password_file ${passwords}`] });
    const url = `mqtt://me@127.0.0.1:${mosquitto.port}`;
    const use = async (password) =>
      expect((await espctl('mqtt', 'use', url, '--password-file', scratchFile('pw', password))).code).toBe(0);
    await use('old-secret');
    return { mosquitto, setPassword, use };
  }

  it('smoke watch blames the broker, then the login, and hears the next alarm', async () => {
    const espctl = newEspctl();
    const { mosquitto, setPassword, use } = await brokerWithPassword(espctl);
    const board = new VirtualSmokeDetector();
    const login = { username: 'board', password: 'board-secret' };
    board.device.mqtt = { broker: '127.0.0.1', port: mosquitto.port, clientId: 'hall', ...login };
    await board.device.start();
    afterFile(() => board.device.stop());
    await board.device.link.announced;
    await adopted(espctl, board.device.address);
    const stream = espctl.start('smoke', 'watch', '--json', ...PATIENT);
    await lineOf(stream, { type: 'status' });

    setPassword('me', 'new-secret');
    await mosquitto.restart();
    await stream.shows('AUTH_FAILED');
    await use('new-secret');
    await lineOf(stream, { type: 'gap' });
    board.sound(2);
    await lineOf(stream, { type: 'alarm', port: 2 });
    const causes = (await stream.stop()).lines.flatMap(({ error }) => error?.message ?? []);
    expect(causes).toEqual([expect.stringContaining('broker'), expect.stringContaining('login was refused')]);
  });

  it('mqtt sub logs in with the one that is stored now', async () => {
    const espctl = newEspctl();
    const { mosquitto, setPassword, use } = await brokerWithPassword(espctl);
    const publish = (payload) => espctl('mqtt', 'pub', 'news', payload, '--retain', ...PATIENT);
    await publish('before');
    const stream = espctl.start('mqtt', 'sub', 'news', ...PATIENT);
    await stream.shows('before');
    await mosquitto.stop();
    setPassword('me', 'new-secret');
    await use('new-secret');
    await mosquitto.start();
    await publish('after');
    await until(() => stream.stdout.includes('after') || stream.code !== undefined);
    expect((await stream.stop()).stdout).toContain('after');
  });
});
