import { describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { tcpServer } from '../../support/servers.js';

const espctl = newEspctl();

describe.runIf(hasPeers('mosquitto_pub', 'mosquitto_sub'))("with mosquitto's clients", () => {
  it('serves on loopback, to those who have its login', async () => {
    const login = ['-u', 'ann', '-P', 'open sesame'];
    const server = espctl.start('mqtt', 'serve', '-p', '0', '--json', ...login);
    await server.shows('\n');
    const { hostname, port } = new URL(server.lines[0].url);
    const broker = ['-h', hostname, '-p', port];
    expect(hostname).toBe('127.0.0.1');
    expect((await run('mosquitto_pub', [...broker, '-t', 'a', '-n', '-u', 'ann', '-P', 'guess'])).code).not.toBe(0);
    await run('mosquitto_pub', [...broker, ...login, '-t', 'a', '-m', 'theirs', '-r', '-q', '1']);
    expect((await espctl('mqtt', 'sub', 'a', '-C', '1', ...broker, ...login)).stdout).toBe('theirs\n');
    await espctl('mqtt', 'pub', 'b', 'ours', '-r', ...broker, ...login);
    expect((await run('mosquitto_sub', [...broker, ...login, '-t', 'b', '-C', '1'])).stdout).toBe('ours\n');
    expect((await espctl.json('mqtt', 'clear', '#', '-y', ...broker, ...login)).json.data.topics).toEqual(['a', 'b']);
    expect((await server.stop()).code).toBe(143);
  });
});

it('says when its port is taken', async () => {
  const { port } = await tcpServer(() => {});
  expect((await espctl.json('mqtt', 'serve', '-p', `${port}`)).json.error.code).toBe('PORT_UNAVAILABLE');
});

it('is refused by `mqtt sub --share`, for which it would stay silent', async () => {
  const server = espctl.start('mqtt', 'serve', '-p', '0', '--json');
  await server.shows('\n');
  const share = (group: string) =>
    espctl.json('mqtt', 'sub', 'a', '--share', group, '--for', '1ms', '--broker', server.lines[0].url);
  expect((await share('workers')).json.error.code).toBe('UNSUPPORTED');
  expect((await share('a/b')).json.error.message).toContain('cannot be the name of a group');
  await server.stop();
});
