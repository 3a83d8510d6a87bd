import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { encodeFrame, FrameReader } from '../../../src/drivers/muwerk/serial-frame.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { type Cable, startCable } from './rig.js';

const espctl = newEspctl();
const vectors = JSON.parse(readFileSync(new URL('../../fixtures/muwerk-serial.json', import.meta.url), 'utf8'));
const PING = Buffer.from(vectors.encode[0].hex, 'hex');
const message = (topic: string, text: string) => encodeFrame({ kind: 'message', topic, text }, 0);

/** What is sent before the port is open is lost, so a board keeps talking. */
function keepSending(cable: Cable, bytes: string | Buffer) {
  const timer = setInterval(() => cable.send(bytes), 50);
  onTestFinished(() => clearInterval(timer));
}

describe('MuSerial frames, against recordings of munet', () => {
  test.each(vectors.encode)('block $num', ({ num, cmd, first, second, hex }) => {
    const frame = cmd ? { kind: 'message', topic: first, text: second } : { kind: 'ping', clock: first, node: second };
    expect(encodeFrame(frame, num).toString('hex')).toBe(hex);
    expect(new FrameReader().push(Buffer.from(hex, 'hex'))).toEqual([frame]);
  });

  test.each(vectors.received)('$name', ({ name, reads, delivered }) => {
    const reader = new FrameReader();
    const frames = reads.flatMap((hex) => reader.push(Buffer.from(hex, 'hex')));
    const messages = frames.filter(({ kind }) => kind === 'message');
    const savedByLookingBack = name.startsWith('stray 01') ? [['a', 'b']] : [];
    expect(messages.map(({ topic, text }) => [topic.replace('esp32/', ''), text])).toEqual([
      ...savedByLookingBack,
      ...delivered,
    ]);
  });
});

describe.runIf(hasPeers('python3', 'mosquitto'))('monitor', () => {
  test('shows lines without escape codes or passwords, sends what is typed, and survives a reset', async () => {
    const [before, after] = await Promise.all([startCable(), startCable()]);
    const port = join(scratchFolder(), 'by-id');
    symlinkSync(before.port, port);
    const running = espctl.start('monitor', '-p', port, '--until', 'second life', '--json');
    keepSending(before, 'tick\r\n');
    await running.shows('tick');
    before.send('\x1b[0;32m[D][improv]: ssid=Café, password=secret12\x1b[0m\r\n\x1b]0;title\x07plain\r\n');
    running.child.stdin.write('help\n');
    await until(() => before.received().toString() === 'help\n');
    await running.shows('plain');
    rmSync(port);
    await before.pull();
    await running.shows('"lost"');
    symlinkSync(after.port, port);
    keepSending(after, 'second life\r\n');

    const { code, lines } = await running.finished();
    const seen = lines.map(({ type, text }) => text ?? type).filter((text) => !'tick'.endsWith(text));
    expect([code, seen]).toEqual([0, ['[D][improv]: ssid=Café, password=****', 'plain', 'lost', 'gap', 'second life']]);
  });

  test('the end of --for exits 0, but 3 when --until is unmet', async () => {
    const { port } = await startCable();
    expect((await espctl('monitor', '-p', port, '--for', '100ms')).code).toBe(0);
    expect((await espctl('monitor', '-p', port, '--for', '100ms', '--until', 'ready')).code).toBe(3);
  });

  test('--muserial decodes, and sends nothing', async () => {
    const cable = await startCable();
    keepSending(cable, Buffer.concat([PING, Buffer.from(vectors.encode[1].hex, 'hex')]));
    const { code, stdout } = await espctl('monitor', '-p', cable.port, '--muserial', '--until', 'pattern');
    expect([code, stdout]).toEqual([0, expect.stringContaining('← uno/led/light/mode/set pattern ++-r,100')]);
    expect(cable.received().length).toBe(0);
  });

  test('--broker bridges both ways, outlives the broker, and leaves a will', async () => {
    const [cable, mosquitto] = await Promise.all([startCable(), startMosquitto()]);
    const spy = await mosquitto.spy();
    await spy.publish('uno/led/light/set', 'stale', true);
    const running = espctl.start('monitor', '-p', cable.port, '--muserial', '--broker', mosquitto.url);
    keepSending(cable, PING);
    expect(await spy.heard('omu/uno/mqtt/state')).toBe('connected');

    await spy.publish('uno/led/light/set', 'x'.repeat(1024));
    await spy.publish('uno/led/light/set', 'on');
    await spy.publish('mu/net/network/get', '');
    cable.send(
      Buffer.concat([
        message('espctl/bad/#', ''),
        message('espctl/led/light/state', 'on'),
        message('espctl/!raw', '1'),
      ]),
    );
    expect([await spy.heard('omu/uno/led/light/state'), await spy.heard('raw')]).toEqual(['on', '1']);
    await until(() => cable.received().includes('net/network/get'));
    const frames = new FrameReader().push(cable.received());
    expect(frames[0]).toMatchObject({ kind: 'ping', node: 'espctl' });
    expect(frames.filter(({ kind }) => kind === 'message')).toMatchObject([
      { topic: 'uno/led/light/set', text: 'on' },
      { topic: 'uno/net/network/get', text: '' },
    ]);
    await running.shows('was dropped');

    await mosquitto.restart();
    const later = await mosquitto.spy();
    expect(await later.heard('omu/uno/mqtt/state')).toBe('connected');
    await running.stop('SIGKILL');
    await until(() => later.payloads('omu/uno/mqtt/state').at(-1) === 'disconnected');
  });

  test('a bridge that is stopped says that its board is gone', async () => {
    const [cable, mosquitto] = await Promise.all([startCable(), startMosquitto()]);
    const spy = await mosquitto.spy();
    const running = espctl.start(
      'monitor',
      '-p',
      cable.port,
      '--muserial',
      '--broker',
      mosquitto.url,
      '--name',
      'shed',
    );
    await until(() => cable.received().length > 0);
    cable.send(Buffer.concat([PING, message('espctl/first', 'word')]));
    expect(await spy.heard('omu/shed/first')).toBe('word');
    expect((await running.stop('SIGINT')).code).toBe(130);
    await until(() => spy.payloads('omu/shed/mqtt/state').at(-1) === 'disconnected');
  });
});
