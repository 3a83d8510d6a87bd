import { createSocket } from 'node:dgram';
import { constants, writeFileSync } from 'node:fs';
import { Packet } from 'sacn';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { buildHostProgram, type Firmware, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { about, ledRhythm, pinIs } from './support.js';

async function command(firmware: Firmware, entry: object) {
  const { status, body } = await firmware.post('/api/command', { lights: [entry] });
  return status === 200 ? body.lights[0] : body;
}

const pixels = async (firmware: Firmware): Promise<string[]> => (await firmware.get('/board/pixels')).pixels;
const stripIs = (firmware: Firmware, color: string) =>
  until(async () => (await pixels(firmware)).every((pixel) => pixel === color), `the strip to be ${color}`);

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('the light profile', () => {
  beforeAll(() => buildHostProgram('light').then(() => {}));

  test("obeys a muwerk script, at muwerk's timing", async () => {
    const [firmware, mosquitto] = await Promise.all([startFirmware('light'), startMosquitto()]);
    const spy = await mosquitto.spy();
    const publish = (topic: string, payload: string) =>
      run('mosquitto_pub', ['-h', '127.0.0.1', '-p', `${mosquitto.port}`, '-t', topic, '-m', payload]);
    await spy.publish('porch/led/light/set', 'on', true);
    await firmware.useBroker(mosquitto.port, { clientId: 'porch' });
    await spy.heard('omu/porch/mqtt/state');

    await publish('porch/led/light/set', '34%');
    await spy.heard('omu/porch/led/light/state');
    expect(spy.payloads('omu/porch/led/light/unitbrightness')).toEqual(['0.340']);
    await pinIs(firmware, 'led', 0.34);

    await publish('mu/led/light/mode/set', 'pattern ++-r,100');
    expect(await ledRhythm(firmware)).toEqual({ onMs: about(400), offMs: about(200) });
    expect(spy.payloads('omu/porch/led/light/state')).toEqual(['on']);

    await publish('porch/led/light/set', 'off');
    await until(() => spy.payloads('omu/porch/led/light/state').at(-1) === 'off');
    expect(await command(firmware, { light: 'led' })).toMatchObject({ state: 'off', mode: 'passive' });

    const late = await mosquitto.spy('omu/#');
    await late.publish('omu/end', '');
    await late.heard('omu/end');
    expect(late.messages.filter(({ retain }) => retain)).toEqual([]);
  });

  test('takes and reports a mode over the native API', async () => {
    const firmware = await startFirmware('light');
    const client = await run('python3', ['test/peers/set_text.py', `${firmware.apiPort}`, 'led mode', 'blink 150,0.5']);
    expect(client.stdout.trim(), client.stderr).toBe('blink 150,0.5');
    expect(await ledRhythm(firmware)).toEqual({ onMs: about(150), offMs: about(150) });
  });

  test('a wave stays within its limits, and a pulse ends off and passive', async () => {
    const firmware = await startFirmware('light');
    const wave = { mode: 'wave', intervalMs: 200, phase: 0.5, waveMin: 0.2, waveMax: 0.6 };
    expect(await command(firmware, { light: 'led', ...wave })).toMatchObject({ state: 'on', ...wave });
    const levels = await until(async () => {
      const lit = (await firmware.trace('led')).map(({ value }) => value).filter((level) => level > 0);
      return lit.length > 10 && Math.max(...lit) > 0.5 && Math.min(...lit) < 0.3 && lit;
    });
    expect(levels.filter((level) => level < 0.199 || level > 0.601)).toEqual([]);

    await command(firmware, { light: 'led', mode: 'pulse', intervalMs: 300 });
    await until(async () => (await command(firmware, { light: 'led' })).mode === 'passive');
    expect(await command(firmware, { light: 'led' })).toMatchObject({ state: 'off', level: 0 });
    await pinIs(firmware, 'led', 0);
  });

  test('fades, and after a flash goes back to where the fade was heading', async () => {
    const firmware = await startFirmware('light');
    await command(firmware, { light: 'led', state: 'on', brightness: 0.5, transitionMs: 600 });
    await pinIs(firmware, 'led', 0.5);
    await until(async () => (await firmware.trace('led')).some(({ value }) => value > 0 && value < 0.49));

    await command(firmware, { light: 'led', brightness: 0.1, transitionMs: 60_000 });
    await command(firmware, { light: 'led', brightness: 0.8, flashMs: 400 });
    await command(firmware, { light: 'led', brightness: 1, flashMs: 400 });
    await until(async () => (await firmware.trace('led')).some(({ value }) => value === 1));
    await pinIs(firmware, 'led', 0.1);
    expect(await command(firmware, { light: 'led' })).toMatchObject({ state: 'on', brightness: 0.1 });
  });

  test('colours the strip, plays a pattern in that colour, and runs an effect', async () => {
    const firmware = await startFirmware('light');
    const red = { r: 255, g: 0, b: 0 };
    expect(await command(firmware, { light: 'strip', state: 'on', color: red })).toMatchObject({ color: red });
    await stripIs(firmware, 'ff0000');
    expect(await pixels(firmware)).toHaveLength(60);

    const blue = { r: 0, g: 0, b: 255 };
    await command(firmware, { light: 'strip', color: blue, mode: 'pattern', pattern: '+-r', intervalMs: 200 });
    for (const color of ['000000', '0000ff', '000000']) await stripIs(firmware, color);

    const rainbow = await command(firmware, { light: 'strip', effect: 'rainbow' });
    expect(rainbow).toMatchObject({ state: 'on', effect: 'Rainbow', mode: 'passive' });
    await until(async () => new Set(await pixels(firmware)).size > 10);

    const black = { r: 0, g: 0, b: 0 };
    expect(await command(firmware, { light: 'strip', color: black })).toMatchObject({ state: 'off', effect: 'None' });
    await stripIs(firmware, '000000');
  });

  test('shows pixels from E1.31 and from Adalight', async () => {
    const firmware = await startFirmware('light');
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    await command(firmware, { light: 'strip', effect: 'E1.31' });
    const { buffer } = new Packet({ universe: 1, sequence: 0, payload: { 1: 100, 5: 100 } });
    await until(async () => {
      socket.send(buffer, 5568, '127.0.0.1');
      return (await pixels(firmware)).slice(0, 3).join() === 'ff0000,00ff00,000000';
    });

    await command(firmware, { light: 'strip', effect: 'Adalight' });
    const { path } = await firmware.get('/board/serial');
    const frame = Buffer.from([...Buffer.from('Ada'), 0, 1, 1 ^ 0x55, 0, 0, 255, 255, 255, 0]);
    writeFileSync(path, frame, { flag: constants.O_WRONLY | constants.O_NOCTTY });
    await until(async () => (await pixels(firmware)).slice(0, 2).join() === '0000ff,ffff00');
  });

  test('refuses what a light cannot do, with the reason, and runs no part of that command', async () => {
    const firmware = await startFirmware('light');
    const refusal = async (entry: object) =>
      (await firmware.post('/api/command', { lights: [{ light: 'led', state: 'on' }, entry] })).body.error;
    expect(await refusal({ light: 'lamp' })).toBe('there is no such light; the lights are led, strip');
    expect(await refusal({ light: 'led', color: { r: 1, g: 2, b: 3 } })).toBe('light led: it has no colour');
    expect(await refusal({ light: 'strip', white: 1 })).toBe('light strip: it has no white channel');
    expect(await refusal({ light: 'led', effect: 'Rainbow' })).toBe('light led: it has no such effect');
    expect(await refusal({ light: 'led', mode: 'blink', intervalMs: 0 })).toContain('lights[1].intervalMs');
    expect(await command(firmware, { light: 'led' })).toMatchObject({ state: 'off' });
  });
});
