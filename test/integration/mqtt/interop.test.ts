import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { listening, makeCertificates, mosquittoSub } from './support.js';

describe.runIf(hasPeers('mosquitto', 'mosquitto_pub', 'mosquitto_sub', 'openssl'))('with real mosquitto', () => {
  const espctl = newEspctl();
  const PASSWORD = '-hunter 2/@';
  const login = ['-u', 'ann', '-P', PASSWORD];
  const BINARY = Buffer.from([0, 255, 10, 13, 200, 27]);
  const ports = {};
  let pki: ReturnType<typeof makeCertificates>;
  let plain: string[];
  let spy: Parameters<typeof mosquittoSub>[0];

  beforeAll(async () => {
    pki = makeCertificates();
    for (const name of ['tls', 'mutual', 'ws', 'wss']) ports[name] = await freePort();
    const tls = [`cafile ${pki.ca}`, `certfile ${pki.server.cert}`, `keyfile ${pki.server.key}`];
    const mosquitto = await startMosquitto({
      users: { ann: PASSWORD, guest: 'visitor' },
      acl: 'user ann\ntopic readwrite #\nuser guest\ntopic read open/#\n',
      config: [
        ...[`listener ${ports.tls} 127.0.0.1`, ...tls],
        ...[`listener ${ports.mutual} 127.0.0.1`, ...tls, 'require_certificate true'],
        ...[`listener ${ports.ws} 127.0.0.1`, 'protocol websockets', 'socket_domain ipv4'],
        ...[`listener ${ports.wss} 127.0.0.1`, 'protocol websockets', 'socket_domain ipv4', ...tls],
      ],
    });
    ports.plain = mosquitto.port;
    plain = ['-h', '127.0.0.1', '-p', `${mosquitto.port}`, ...login];
    spy = await mosquitto.spy('#', { username: 'ann', password: PASSWORD });
  });

  const over = (listener: string) => ['-h', 'localhost', '-p', `${ports[listener]}`, '--cafile', pki.ca, ...login];
  const guest = () => ['--broker', `mqtt://guest:visitor@127.0.0.1:${ports.plain}`];

  it.each(
    Object.entries({
      'a password': () => plain,
      'MQTT 3.1.1 at QoS 0': () => [...plain, '-V', 'mqttv311', '-q', '0'],
      'QoS 2': () => [...plain, '-q', '2'],
      TLS: () => over('tls'),
      'a client certificate': () => [...over('mutual'), '--cert', pki.client.cert, '--key', pki.client.key],
      WebSocket: () => ['--broker', `ws://127.0.0.1:${ports.ws}/mqtt`, ...login],
      'WebSocket over TLS': () => ['--broker', `wss://localhost:${ports.wss}`, '--cafile', pki.ca, ...login],
    }),
  )('passes binary data both ways with %s', async (_, flags) => {
    const file = scratchFile('payload', BINARY);
    const theirs = await mosquittoSub(spy, ...plain, '-t', 'out', '-C', '2');
    const published = await espctl('mqtt', 'pub', ...flags(), '-t', 'out', '-f', file);
    expect([published.code, published.stdout, published.stderr]).toEqual([0, '', '']);
    await theirs.running.finished();
    expect(theirs.output()).toEqual(Buffer.concat([BINARY, Buffer.from('\n')]));

    const ours = await listening(espctl, ...flags(), '-t', 'in', '-C', '1', '-N');
    await run('mosquitto_pub', [...plain, '-t', 'in', '-q', '2', '-f', file]);
    expect((await ours.finished()).code).toBe(0);
    expect(ours.bytes).toEqual(BINARY);
    expect(ours.stderr).not.toContain(PASSWORD);
  });

  it.each([[[]], [['-v']], [['-v', '-N']], [['-T', 'same/b']]])(
    'prints what mosquitto_sub %j prints',
    async (flags) => {
      const theirs = await mosquittoSub(spy, ...plain, '-t', 'same/#', '-t', 'same/+/deep', ...flags);
      const ours = await listening(espctl, ...plain, '-t', 'same/#', '-t', 'same/+/deep', ...flags);
      const messages = { a: '{"x": 1}', empty: '', b: BINARY, küche: 'two\nlines', z: 'the end' };
      for (const [topic, payload] of Object.entries(messages)) await spy.publish(`same/${topic}`, payload);
      await until(() => [ours, theirs.running].every(({ stdout }) => stdout.includes('the end')));
      expect(ours.bytes).toEqual(theirs.output());
      await Promise.all([ours.stop(), theirs.running.stop()]);
    },
  );

  it('takes a message in each way that mosquitto_pub does, also one that looks like a flag', async () => {
    const url = `mqtt://ann:${encodeURIComponent(PASSWORD)}@127.0.0.1:${ports.plain}/ways`;
    await espctl('mqtt', 'pub', '-L', url, '-m', '-r', '-i', 'script');
    await espctl('mqtt', 'pub', '-L', url, '-m', '');
    await espctl('mqtt', 'pub', '-L', url, '-n');
    await espctl('mqtt', 'pub', 'ways', '-5', ...plain);
    await espctl.fed('a\nb\n', 'mqtt', 'pub', '-L', url, '-s');
    await espctl.fed('\uFEFFone\r\n\nthree', 'mqtt', 'pub', '-L', url, '-l');
    await until(() => spy.payloads('ways').includes('three'));
    expect(spy.payloads('ways')).toEqual(['-r', '', '', '-5', 'a\nb\n', 'one', '', 'three']);
  });

  it('keeps many lines in order at QoS 2', async () => {
    const lines = Array.from({ length: 500 }, (_, n) => `${n}`);
    const { json } = await espctl.fed(lines.join('\n'), 'mqtt', 'pub', 'many', '-l', '-q', '2', '--json', ...plain);
    expect(json.data).toMatchObject({ outcome: 'confirmed', protocol: '5', messages: 500 });
    await until(() => spy.payloads('many').length === 500);
    expect(spy.payloads('many')).toEqual(lines);
  });

  it('marks what was retained, and leaves it out with -R', async () => {
    await espctl('mqtt', 'pub', 'kept', 'old', '-r', ...plain);
    const [all, fresh] = await Promise.all([
      listening(espctl, 'kept', '--json', '-C', '2', ...plain),
      listening(espctl, 'kept', '-R', '-C', '1', ...plain),
    ]);
    await spy.publish('kept', BINARY);
    const time = expect.stringMatching(/^\d{4}-.*Z$/);
    expect((await all.finished()).lines).toEqual([
      { type: 'message', time, topic: 'kept', payload: 'old', retain: true },
      { type: 'message', time, topic: 'kept', payload: BINARY.toString('base64'), retain: false, encoding: 'base64' },
    ]);
    expect((await fresh.finished()).bytes.subarray(0, -1)).toEqual(BINARY);
  });

  it('shows time, topic and coloured JSON at a terminal, and no escape code of the sender', async () => {
    await spy.publish('shown/a', '{"n": 12345678901234567890}', true);
    await spy.publish('shown/b', '\x1b]0;title\x07', true);
    const terminal = espctl.atTerminal('mqtt', 'sub', 'shown/#', '-C', '2', ...plain);
    const { text } = await terminal.finished();
    expect(text).toMatch(/\d\d:\d\d:\d\d shown\/a \{"n":12345678901234567890\} \(retained\)/);
    expect(terminal.running.stdout).toContain('\x1b[33m12345678901234567890');
    expect(text).toContain('\\u001b]0;title');
  });

  it.each(['5', '311'])('exits 4 for a wrong password on MQTT %s', async (version) => {
    const { code, json } = await espctl.json('mqtt', 'pub', 'a', 'b', ...guest(), '-P', 'wrong', '-V', version);
    expect([code, json.error.code]).toEqual([4, 'AUTH_FAILED']);
  });

  it('exits 4 when the access list denies a publish, and says "sent" where it cannot know', async () => {
    const publish = (...flags: string[]) => espctl.json('mqtt', 'pub', 'open/a', 'x', ...guest(), ...flags);
    expect(await publish()).toMatchObject({ code: 4, json: { error: { code: 'DENIED' } } });
    expect((await publish('-q', '2')).code).toBe(4);
    expect((await publish('-V', '311')).json.data.outcome).toBe('sent');
    expect(await publish('-q', '0', '--strict')).toMatchObject({ code: 1, json: { error: { code: 'NOT_CONFIRMED' } } });
  });

  it('exits 3 and names the access list when a granted filter stays silent', async () => {
    const { code, stderr } = await espctl('mqtt', 'sub', 'kept', '-C', '1', '-W', '0.2', ...guest());
    expect([code, stderr]).toEqual([3, expect.stringMatching(/0 of 1 message.*access list/s)]);
    expect((await espctl('mqtt', 'sub', 'kept', '--for', '100ms', ...guest())).code).toBe(0);
  });

  it('verifies the certificate unless told not to', async () => {
    const publish = async (host: string, ...flags: string[]) =>
      (await espctl.json('mqtt', 'pub', 'a', 'b', '--broker', `mqtts://${host}:${ports.tls}`, ...login, ...flags)).json;
    expect((await publish('localhost')).error.code).toBe('TLS_FAILED');
    expect((await publish('127.0.0.1', '--cafile', pki.ca)).error.code).toBe('TLS_FAILED');
    expect((await publish('127.0.0.1', '--cafile', pki.ca, '--insecure')).ok).toBe(true);
    expect((await publish('localhost', '--cafile', pki.stranger, '--insecure')).error.code).toBe('TLS_FAILED');
    expect((await espctl('mqtt', 'pub', 'a', 'b', ...over('mutual'))).code).toBe(4);
  });

  it('clears retained messages only with --yes, and checks that they are gone', async () => {
    for (const topic of ['old/1', 'old/2/x', 'older', 'open/kept']) await spy.publish(topic, 'x', true);
    const clear = (...flags: string[]) => espctl.json('mqtt', 'clear', 'old/#', ...plain, ...flags);
    expect((await clear()).json.error.code).toBe('NEEDS_CONSENT');
    expect((await clear('--dry-run')).json.data).toEqual({ outcome: 'skipped', topics: ['old/1', 'old/2/x'] });
    expect((await clear('--yes')).json.data).toEqual({ outcome: 'confirmed', topics: ['old/1', 'old/2/x'] });
    expect((await run('mosquitto_sub', [...plain, '-v', '-t', 'old/#', '-t', 'older', '-C', '1'])).stdout).toBe(
      'older x\n',
    );
    const denied = await espctl.json('mqtt', 'clear', 'open/#', '--yes', '-V', '311', ...guest());
    expect([denied.code, denied.json.error.code]).toEqual([1, 'NOT_CONFIRMED']);
    await espctl('mqtt', 'pub', 'old/1', 'private', '-r', ...plain);
    expect((await espctl.json('history', '-n', '3')).json.data).toMatchObject([
      { command: 'mqtt clear', outcome: 'confirmed', sent: ['erase 2 retained messages: old/1, old/2/x'] },
      { command: 'mqtt clear', outcome: 'failed' },
      { command: 'mqtt pub', outcome: 'confirmed', sent: ['retain a message on old/1'] },
    ]);
  });
});
