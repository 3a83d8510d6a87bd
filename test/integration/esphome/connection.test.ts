import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { readDeviceInfo } from '../../../src/protocols/esphome-api/connection.js';
import { plainFraming } from '../../../src/protocols/esphome-api/framing.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { httpServer, tcpServer } from '../../support/servers.js';
import { hasStockEsphome, python, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { never } from '../../support/wait.js';
import { servicesOf } from './support.js';

const KEY = randomBytes(32).toString('base64');

function editRecord(espctl, edit) {
  const path = join(espctl.home, 'registry.json');
  const registry = JSON.parse(readFileSync(path, 'utf8'));
  edit(registry.devices[0]);
  writeFileSync(path, JSON.stringify(registry));
}

async function webNode() {
  const web = await new VirtualWebNode().start();
  afterFile(() => web.stop());
  return web;
}

describe.runIf(hasStockEsphome())('the native API', () => {
  let node, responder, encrypted;

  beforeAll(async () => {
    node = await startStockEsphome();
    responder = python('noise_responder.py', KEY, String(node.port));
    await responder.shows(/port \d+\n/);
    encrypted = `127.0.0.1:${/port (\d+)/.exec(responder.stdout)[1]}`;
  });

  test('with a key, adopting and switching go through Noise, and the key is never shown', async () => {
    const espctl = newEspctl();
    const before = responder.stdout.length;
    const adopted = await espctl(
      'adopt',
      `esphome://${encrypted}`,
      '--key-file',
      scratchFile('key', `"${KEY}"\r\n`),
      '--debug',
    );
    const switched = await espctl.json('light', 'on', '--light', 'Lamp', '--debug');
    expect(switched.result).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
    expect(responder.stdout.slice(before)).toBe('opened with 1\nopened with 1\n');
    expect(adopted.stdout + adopted.stderr + switched.stderr + espctl.stored('registry.json')).not.toContain(KEY);
  });

  test.for([
    [[], 'AUTH_REQUIRED', 4],
    [['--key', Buffer.alloc(32, 7).toString('base64')], 'AUTH_FAILED', 4],
    [['--key', 'too-short'], 'BAD_INPUT', 2],
  ])('adopting an encrypted node with %j is %s', async ([flags, code, exit]) => {
    const run = await newEspctl().json('adopt', code === 'BAD_INPUT' ? `esphome://${encrypted}` : encrypted, ...flags);
    expect([run.result.error.code, run.code]).toEqual([code, exit]);
  });

  test('with a key, a node that does not encrypt is sent nothing in plain text', async () => {
    const received = [];
    const tap = await tcpServer((socket) => {
      socket.on('data', (bytes) => received.push(bytes));
      socket.pipe(connect(node.port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    const { result } = await newEspctl().json('adopt', `esphome://${tap.address}`, '--key', KEY);
    expect(result.error).toMatchObject({ code: 'AUTH_FAILED', message: expect.stringContaining('does not encrypt') });
    expect(Buffer.concat(received)).toHaveLength(3 + 3 + 49);
  });

  test('another device at the address is not commanded', async () => {
    const espctl = await node.adopted();
    editRecord(espctl, (device) => (device.mac = '06:00:00:00:00:02'));
    expect((await servicesOf(espctl).set('Pump', 'on')).error).toMatchObject({ code: 'WRONG_DEVICE' });
  });

  test('when the API is away the web server stands in, but not for a device with a key', async () => {
    const [espctl, web, silent] = await Promise.all([node.adopted(), webNode(), tcpServer(() => {})]);
    editRecord(espctl, (device) => {
      const { routes } = device;
      device.address = `127.0.0.1:${silent.port}`;
      routes.api.port = silent.port;
      routes.http = { url: `http://${web.address}` };
      device.facts.boardId = web.title;
    });
    expect((await espctl.json('entity', 'set', 'Compressor', 'on', '--timeout', '6s')).result.outcome).toBe(
      'confirmed',
    );
    await silent.close();
    expect((await espctl.withEnv({ ESPCTL_KEY: KEY })('entity', 'set', 'Compressor', 'off')).code).toBe(3);
  });

  test('a bare host is tried on 6053 and on 80, and the API wins', async () => {
    // An address of its own, since other test files may use these ports.
    const host = '127.0.60.53';
    const forward = (from: number, to: number) => {
      const server = createServer((socket) => {
        const onward = connect(to, '127.0.0.1').on('error', () => socket.destroy());
        socket
          .on('error', () => onward.destroy())
          .pipe(onward)
          .pipe(socket);
      });
      afterFile(() => void server.close());
      return new Promise((resolve) => server.listen(from, host, resolve));
    };
    await forward(80, Number((await webNode()).address.split(':')[1]));
    expect((await newEspctl().json('adopt', host)).result.data).toMatchObject({
      name: 'garage',
      address: host,
      mac: null,
    });
    await forward(6053, node.port);
    expect((await newEspctl().json('adopt', host)).result.data).toMatchObject({ address: host, mac: STOCK.mac });
  });
});

describe('peers that are old or broken', () => {
  const frame = (type: number, ...payload: number[]) => Buffer.of(0, payload.length, type, ...payload);
  const infoFrom = (server, login = {}) => readDeviceInfo({ host: '127.0.0.1', port: server.port }, login, never);

  /** API 1.10. It starts with a message of a type that nobody knows. */
  async function oldNode(password: string) {
    const logins = [];
    const server = await tcpServer((socket) => {
      const receive = ({ type, payload }) => {
        if (type === 1) socket.write(Buffer.concat([frame(127, 0xff), frame(2, 8, 1, 16, 10)]));
        if (type === 9) socket.write(frame(10, 8, password ? 1 : 0, 18, 1, 0x78));
        if (type !== 3) return;
        logins.push(payload.subarray(2).toString());
        socket.write(frame(4, 8, logins.at(-1) === password ? 0 : 1));
      };
      const framing = plainFraming('client', { receive });
      socket.on('data', (bytes) => {
        for (let at = 0; at < bytes.length; ) at += framing.take(bytes.subarray(at));
      });
    });
    return { ...server, logins };
  }

  test('firmware from before 2026 gets its password', async () => {
    const server = await oldNode('hunter22');
    await expect(infoFrom(server)).rejects.toMatchObject({ code: 'AUTH_REQUIRED' });
    await expect(infoFrom(server, { password: 'other' })).rejects.toMatchObject({ code: 'AUTH_FAILED' });
    expect((await infoFrom(server, { password: 'hunter22' })).name).toBe('x');
  });

  test("old firmware without a password is logged in to, and not told the web server's", async () => {
    const server = await oldNode('');
    await infoFrom(server, { password: 'for-the-web' });
    expect(server.logins).toEqual(['']);
  });

  test.for([
    ['closes unanswered', (socket) => socket.end(), 'CONNECTION_LOST'],
    ['speaks SSH', (socket) => socket.write('SSH-2.0-x\r\n'), 'NOT_RECOGNISED'],
    ['announces a huge frame', (socket) => socket.write(Buffer.of(0, 0xff, 0xff, 0xff, 0x7f, 2)), 'NOT_RECOGNISED'],
    ['cuts a field short', (socket) => socket.write(frame(2, 18, 100, 1)), 'BAD_REPLY'],
  ])('a peer that %s is a clear error', async ([, behave, code]) => {
    await expect(infoFrom(await tcpServer(behave))).rejects.toMatchObject({ code });
  });

  test('a peer that hangs is exit 3, and a web server of another make is named', async () => {
    const [silent, other] = await Promise.all([
      tcpServer(() => {}),
      httpServer((_, reply) => reply.end('<title>NAS</title>')),
    ]);
    expect((await newEspctl()('adopt', `esphome://${silent.address}`, '--timeout', '300ms')).code).toBe(3);
    expect((await newEspctl()('adopt', other.address, '--kind', 'esphome')).stderr).toContain('titled "NAS"');
  });

  test('frames come out whole wherever the stream is cut', () => {
    const frames = fc.array(
      fc.record({ type: fc.nat(300), payload: fc.uint8Array({ maxLength: 300, size: 'max' }).map(Buffer.from) }),
    );
    const property = fc.property(frames, fc.integer({ min: 1, max: 40 }), (sent, size) => {
      const received = [];
      const framing = plainFraming('peer', { write() {}, ready() {}, receive: (one) => received.push(one) });
      const bytes = Buffer.concat(sent.map(framing.wrap));
      for (let [start, end] = [0, 1]; start < bytes.length; ) {
        const taken = start < end ? framing.take(bytes.subarray(start, end)) : 0;
        if (taken === 0) end += size;
        start += taken;
      }
      expect(received).toEqual(sent);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});
