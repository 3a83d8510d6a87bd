import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { startMuwerk } from '../../support/virtual.js';
import { VirtualNeoPixel } from './neopixel.js';

describe.runIf(hasPeers('mosquitto')).concurrent('more of muwerk, through mosquitto', () => {
  let mosquitto;
  let spy;
  let hosts = 1;

  beforeAll(async () => {
    mosquitto = await startMosquitto();
    spy = await mosquitto.spy();
  });

  async function adopted(client, { equip = () => {}, espctl = newEspctl(), ...options } = {}) {
    const device = await startMuwerk({ broker: mosquitto.url, client, ip: `127.0.8.${hosts++}`, ...options });
    const extra = equip(device);
    await espctl('adopt', client, '--kind', 'muwerk', '--broker', mosquitto.url);
    return { espctl, device, extra, led: device.lights.get('led') };
  }

  it('takes 1% for 1%, and refuses a fade rather than drop it', async () => {
    const { espctl, led } = await adopted('levels');
    await espctl('light', 'set', '--brightness', '1%');
    expect(led.level).toBe(0.01);
    await espctl('light', 'dim', '+33.5%');
    expect(led.level).toBe(0.345);
    expect(await espctl('light', 'off', '--transition', '400ms')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no transitions'),
    });
    expect(led.level).toBe(0.345);
  });

  it('flashes and pulses to full, also when it is dimmed', async () => {
    const { espctl, led } = await adopted('flash');
    const levels = [];
    Object.assign(led, { level: 0.3, onLevel: (level) => levels.push(level) });
    expect((await espctl.json('light', 'flash', '--for', '100ms')).result.outcome).toBe('confirmed');
    expect(levels).toEqual([1, 0.3]);
    await espctl('light', 'pulse', '--interval', '100ms');
    await expect.poll(() => levels, { timeout: 20_000 }).toEqual([1, 0.3, 1, 0]);
  });

  it('spreads a chase over the lights of one device on its own engine', async () => {
    const { espctl, device } = await adopted('stairs', { lights: ['a', 'b', 'c', 'd'] });
    const { result } = await espctl.json('light', 'wave', '--interval', '500ms', '--phase', 'spread', '--light', 'all');
    expect(result).toMatchObject({ outcome: 'sent', data: { playedBy: 'device', phases: [0, 0.75, 0.5, 0.25] } });
    const engines = [...device.lights.values()].map(({ mode, interval, phase }) => `${mode} ${interval} ${phase}`);
    expect(engines).toEqual(['wave 500 0', 'wave 500 0.75', 'wave 500 0.5', 'wave 500 0.25']);
  });

  it('pulses lights one after another, which no engine can', async () => {
    const { espctl, device } = await adopted('steps', { lights: ['a', 'b'] });
    const lit = [];
    for (const [name, light] of device.lights) light.onLevel = (level) => level > 0 && lit.push(name);
    const { result } = await espctl.json('light', 'pulse', '--phase', 'spread', '--light', 'b', '--light', 'a');
    expect(result).toMatchObject({ ok: true, data: { playedBy: 'espctl', phases: [0, 0.5] } });
    expect(lit).toEqual(['b', 'a']);
  });

  it('plays a chase over two devices itself, since their engines cannot keep step', async () => {
    const { espctl, led: left } = await adopted('left');
    const { led: right } = await adopted('right', { espctl });
    const lit = [];
    left.onLevel = (level) => level > 0 && lit.push('left');
    right.onLevel = (level) => level > 0 && lit.push('right');
    const { json } = await espctl.json(
      'light',
      'blink',
      '--interval',
      '1s',
      '--phase',
      'spread',
      '--for',
      '4s',
      '-d',
      'all',
    );
    expect(json.results.map(({ data }) => [data.playedBy, ...data.phases])).toEqual([
      ['espctl', 0],
      ['espctl', 0.5],
    ]);
    expect(lit.join()).toMatch(/left,right,left|right,left,right/);
  });

  it('drives each channel of a PCA9685', async () => {
    const equip = (device) =>
      Array.from({ length: 16 }, (_, index) => device.addLight('panel', `panel/light/${index}/`, 80_000));
    const { espctl, extra: channels } = await adopted('pca', { lights: [], equip });
    await espctl('light', 'set', '--brightness', '50%', '--light', 'panel/15');
    expect(channels.map(({ level }) => level)).toEqual([...Array(15).fill(0), 0.5]);
  });

  it('drives a NeoPixel strip, whose effects end in dim grey unless they are ended first', async () => {
    const equip = (device) => {
      const strip = new VirtualNeoPixel('strip', (topic, payload) => device.publish(topic, payload));
      device.mupplets.push(strip);
      return strip;
    };
    const { espctl, extra: strip } = await adopted('neo', { lights: [], equip });
    expect((await espctl.json('light', 'set', '--color', '128,64,0', '--brightness', '1%')).result.outcome).toBe(
      'confirmed',
    );
    expect(strip).toMatchObject({ color: '128,64,0', level: 0.021 });
    expect((await espctl.json('light', 'effect', 'fire')).result.data.effect).toBe('Fire');
    expect((await espctl.json('light', 'off')).result).toMatchObject({ outcome: 'confirmed', data: { state: 'off' } });
    expect(strip).toMatchObject({ effect: 'Static', level: 0 });
    expect((await espctl.json('light', 'pattern', '+-', '--interval', '600ms')).result.data.playedBy).toBe('espctl');
    expect(spy.payloads('neo/strip/light/mode/set')).toEqual([]);
  });

  it('shows its network, scans, and restarts it', async () => {
    const { espctl } = await adopted('net');
    expect((await espctl.json('device', 'network')).result.data).toMatchObject({
      state: 'connected',
      ssid: 'demo-network',
      rssi: -58,
    });
    const { networks } = (await espctl.json('device', 'network', 'scan')).result.data;
    expect(networks.map(({ ssid }) => ssid)).toEqual(['demo-network', 'next-door']);
    expect((await espctl.json('device', 'network', 'restart')).result.outcome).toBe('confirmed');
    expect(spy.payloads('omu/net/mqtt/state')).toEqual(['connected', 'disconnected', 'connected']);
  });
});
