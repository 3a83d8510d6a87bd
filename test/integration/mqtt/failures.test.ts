import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { connectionFrom } from '../../../src/cli/mqtt/flags.js';
import { Session } from '../../../src/runtime/session.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { freePort, listen, tcpServer } from '../../support/servers.js';
import { never, until } from '../../support/wait.js';
import { listening, PUBLISH, SUBSCRIBE, scriptedBroker } from './support.js';

const espctl = newEspctl();
const publish = (port: number, ...flags: string[]) =>
  espctl.json('mqtt', 'pub', 'a', 'b', '--broker', `127.0.0.1:${port}`, ...flags);
const failure = (code: number, error: object) => ({ code, json: { ok: false, error } });
const grant = (packet: Buffer, reason = 0) => Buffer.from([0x90, 4, packet[2], packet[3], 0, reason]);

describe('a broker that misbehaves', () => {
  it('is not there', async () => {
    expect(await publish(await freePort())).toMatchObject(failure(3, { code: 'BROKER_UNREACHABLE' }));
  });

  it.each([
    ['accepts and closes', (socket) => socket.destroy()],
    ['is silent', () => {}],
    ['speaks HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n')],
  ])('%s', async (_, onConnection) => {
    const { port } = await tcpServer(onConnection);
    expect(await publish(port, '--timeout', '500ms')).toMatchObject(failure(3, { code: 'BROKER_UNREACHABLE' }));
  });

  it.each(['0', '1'])('drops the link after a publish at QoS %s', async (qos) => {
    const { port } = await scriptedBroker((_type, _packet, socket) => socket.destroy());
    expect(await publish(port, '-q', qos)).toMatchObject(failure(3, { code: 'CONNECTION_LOST', maybeApplied: true }));
  });

  it('never acknowledges', async () => {
    const { port } = await scriptedBroker(() => {});
    expect(await publish(port, '--timeout', '2s')).toMatchObject(failure(3, { code: 'TIMEOUT', maybeApplied: true }));
  });

  it('says why it hangs up', async () => {
    const { port } = await scriptedBroker((_type, _packet, socket) => socket.end(Buffer.from([0xe0, 2, 149, 0])));
    expect((await publish(port)).json.error.message).toContain('the message is larger than it allows');
  });

  it('knows only MQTT 3.1.1', async () => {
    const { port } = await scriptedBroker(
      (type, packet, socket) =>
        type === PUBLISH ? socket.write(Buffer.from([0x40, 2, packet[5], packet[6]])) : socket.end(),
      [4],
    );
    expect((await publish(port)).json.data).toMatchObject({ protocol: '3.1.1', outcome: 'sent' });
  });

  it('refuses one filter of several', async () => {
    const { port } = await scriptedBroker(
      (type, packet, socket) => type === SUBSCRIBE && socket.write(grant(packet, packet.includes('secret') ? 135 : 0)),
    );
    const result = await espctl.json('mqtt', 'sub', 'open', 'secret', '--broker', `127.0.0.1:${port}`);
    expect(result).toMatchObject(failure(4, { code: 'DENIED', message: expect.stringContaining('secret') }));
  });

  it('refuses the login when sub comes back', async () => {
    const broker = await scriptedBroker((type, packet, socket) => type === SUBSCRIBE && socket.write(grant(packet)));
    const sub = await listening(espctl, 'a', '--json', '--broker', broker.address);
    await broker.close();
    await listen(
      createServer((socket) => socket.once('data', () => socket.end(Buffer.from([0x20, 3, 0, 135, 0])))),
      broker.port,
    );
    expect((await sub.finished()).code).toBe(4);
    expect(sub.lines.map(({ type }) => type)).toEqual(['lost', 'error']);
  });

  it('floods a reader that is stalled: every message is printed or counted', async () => {
    const message = Buffer.concat([Buffer.from([0x30, 0xe8, 0x07, 0, 1, 97, 0]), Buffer.alloc(996, 'x')]);
    const total = 60_000;
    let hungUp: Promise<unknown> | undefined;
    const broker = await scriptedBroker((type, packet, socket) => {
      if (type !== SUBSCRIBE) return void socket.end();
      hungUp = once(socket, 'close');
      socket.write(Buffer.concat([grant(packet), ...Array(total).fill(message)]));
    });
    const sub = espctl.start('mqtt', 'sub', 'a', '-C', `${total}`, '--broker', broker.address);
    sub.child.stdout.pause();
    await until(() => hungUp?.then(() => true));
    sub.child.stdout.resume();
    expect((await sub.finished()).code).toBe(3);
    const dropped = Number(/(\d+) lines dropped/.exec(sub.stderr)[1]);
    expect(dropped).toBeGreaterThan(20_000);
    expect(sub.bytes.length / 997 + dropped).toBe(total);
  });
});

it.each([
  [['a/#', 'x', '-q', '0'], 'cannot be published to'],
  [['', 'x'], 'cannot be published to'],
  [['a'], 'Say what to publish'],
  [['a', 'x', '-n'], 'More than one message'],
  [['a', 'x', '-q', '3'], 'is not 0, 1 or 2'],
  [['a', 'x', '--cafile', 'ca.pem'], 'does not use TLS'],
  [['a', 'x', '--broker', 'mqqts://127.0.0.1'], "not a broker's scheme"],
  [['a', '-f', scratchFile('big', Buffer.alloc(16 * 1024 * 1024 + 1))], 'larger than the limit of 16 MiB'],
])('refuses pub %j before it connects', async (args, message) => {
  const nowhere = espctl.withEnv({ ESPCTL_BROKER: `mqtt://127.0.0.1:${await freePort()}` });
  expect(await nowhere('mqtt', 'pub', ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

it.each([
  [{}, { scheme: 'mqtt', host: 'localhost', port: 1883 }],
  [{ cafile: 'ca.pem' }, { scheme: 'mqtts', port: 8883 }],
  [
    { host: '::1', port: 8883 },
    { scheme: 'mqtts', host: '::1' },
  ],
  [{ url: 'mqtt://ann:secret@localhost:1884/a/#' }, { port: 1884, username: 'ann', password: 'secret' }],
])("takes mosquitto's defaults for %j", async (flags, broker) => {
  const session = new Session({ command: 'test', settings: {}, env: espctl.env, signal: never, ui: {} });
  expect((await connectionFrom(session, flags, true)).broker).toMatchObject(broker);
});

describe.runIf(hasPeers('mosquitto', 'mosquitto_pub'))('with real mosquitto', () => {
  it('resubscribes after a restart and says so, while pub -l fails', async () => {
    const mosquitto = await startMosquitto();
    const sub = await listening(espctl, 'a', '--json', '-C', '2', '--broker', mosquitto.url);
    const pub = espctl.start('mqtt', 'pub', 'a', '-l', '--broker', mosquitto.url);
    pub.child.stdin.write('before\n');
    await sub.shows('"before"');
    await mosquitto.restart();
    expect((await pub.finished()).code).toBe(3);
    await sub.shows('"gap"');
    await (await mosquitto.spy()).publish('a', 'after');
    expect((await sub.finished()).code).toBe(0);
    expect(sub.lines.map(({ type, payload }) => payload ?? type)).toEqual(['before', 'lost', 'gap', 'after']);
  });

  it('stops cleanly on a closed pipe, and with 130 on Ctrl-C', async () => {
    const mosquitto = await startMosquitto();
    const [piped, other] = await Promise.all(
      ['a', 'b'].map((topic) => listening(espctl, topic, '--broker', mosquitto.url)),
    );
    piped.child.stdout.destroy();
    await (await mosquitto.spy()).publish('a', 'unread');
    expect((await piped.finished()).code).toBe(0);
    expect((await other.stop('SIGINT')).code).toBe(130);
  });

  it('publishes when nobody is subscribed', async () => {
    expect((await publish((await startMosquitto()).port)).json.data.outcome).toBe('confirmed');
  });

  it.each(['0', '2'])('drops a message over the limit at QoS %s, says so and goes on', async (qos) => {
    const { port, url } = await startMosquitto();
    const sub = await listening(espctl, 'a', '-q', qos, '-C', '1', '--json', '--broker', url);
    const send = (input) =>
      run('mosquitto_pub', ['-h', '127.0.0.1', '-p', `${port}`, '-t', 'a', '-q', '2', '-s'], { input });
    await send(Buffer.alloc(17 * 1024 * 1024));
    await send('small');
    expect((await sub.finished()).lines).toMatchObject([
      { type: 'dropped', count: 1, topic: 'a' },
      { payload: 'small' },
    ]);
  });
});
