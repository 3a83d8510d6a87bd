import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { virtualStairs } from '../../../src/demo/wled/demo-device.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { afterFile } from '../../support/scratch.js';
import { python } from '../../support/stock-esphome.js';
import { newMac } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { wledImage } from './image.js';
import { adopted, newHome, oneSegment } from './rig.js';

// The library knows only port 80, and DDP only port 4048.
const canRun = hasNamespace() && hasPeers('wled');

test.runIf(canRun)("Home Assistant's library reads what espctl set, and espctl reads what it set", async () => {
  const { espctl } = await adopted(Object.assign(virtualStairs(newMac(), '127.0.0.80'), { port: 80 }));
  await espctl('config set id.name=Landing');
  await espctl('ota update --yes', wledImage('0.15.5'));
  await espctl('light set --brightness 80%');
  await espctl('light set --light Rail --color #0080ff --brightness 20% --palette Party');
  await espctl('light effect Breathe --light Rail');
  await espctl('light off --light Steps');
  const client = await python('wled_client.py', '127.0.0.80', '102').finished();
  expect(client.stderr).toBe('');
  expect(client.json).toMatchObject({
    ...{ name: 'Landing', version: '0.15.5', presets: ['Evening', 'Party'], on: true, brightness: 204 },
    segments: [{ on: false }, { on: true, brightness: 51, color: [0, 128, 255], effect: 'Breathe', palette: 'Party' }],
  });
  expect((await espctl('light status --light Steps')).data).toMatchObject({ state: 'on', brightness: 40 });
});

describe.runIf(canRun)('DDP', () => {
  test.each([
    ['rgb', 500, [1440, 60], '102030'],
    ['rgbw', 361, [1440, 4], '10203000'],
  ])('python-led-ddp decodes a frame of %s, and the dark one after it', async (layout, pixels, lengths, pixel) => {
    const socket = createSocket('udp4').bind(0, '127.0.0.1');
    afterFile(() => socket.close());
    await once(socket, 'listening');
    const packets = [];
    socket.on('message', (packet) => packets.push(packet.toString('hex')));
    const flags = `--channels ${layout} --pixels ${pixels} --protocol ddp --to 127.0.0.1:${socket.address().port}`;
    expect((await newHome()(`light stream --color 16,32,48 --for 1ms ${flags}`)).outcome).toBe('sent');
    await until(() => packets.length === 4);
    const { lines } = await python('ddp_decoder.py', ...packets).finished();
    const common = { version: 1, id: 1, type: layout.toUpperCase(), size: 'PIXEL_8_BITS' };
    expect(lines).toMatchObject(
      [0, 1, 0, 1].map((part, at) => ({
        ...common,
        sequence: at + 1,
        push: part === 1,
        offset: part * 1440,
        length: lengths[part],
      })),
    );
    expect(lines[0].data + lines[1].data).toBe(pixel.repeat(pixels));
    expect(lines[2].data + lines[3].data).toMatch(/^0+$/);
  });

  test('a device supplies its length and channels, and gets its LEDs back with the state unchanged', async () => {
    const { device, strip, espctl, posted } = await oneSegment('127.0.0.81');
    strip.capabilities = 3;
    const { outcome, data } = await espctl('light stream rainbow --for 100ms');
    expect([outcome, data.protocol, data.pixels, device.pixels.length]).toEqual(['sent', 'ddp', 30, 120]);
    expect([device.stream, posted()]).toEqual([undefined, [{ live: false, udpn: { nn: true }, v: true }]]);
    expect((await espctl('light stream rainbow --for 1ms --pixels 12')).data.pixels).toBe(12);
  });

  test('a stream that the device ignores, would mix with another or never gets is an error', async () => {
    const { device, strip, espctl } = await oneSegment('127.0.0.82');
    const failure = async (flags = '') => (await espctl(`light stream rainbow --for 1ms${flags}`)).error;
    expect((await failure(' -d it --to 127.0.0.83')).code).toBe('NOT_CONFIRMED');
    device.stream = { protocol: 'Hyperion', sender: '192.0.2.7' };
    expect((await failure()).message).toContain('192.0.2.7');
    strip.override = 2;
    expect((await failure()).hint).toContain('lor=0');
  });
});
