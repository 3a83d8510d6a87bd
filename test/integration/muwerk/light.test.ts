import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { startMuwerk } from '../../support/virtual.js';
import { until } from '../../support/wait.js';

describe.runIf(hasPeers('mosquitto')).concurrent('muwerk through mosquitto', () => {
  let mosquitto;
  let spy;

  beforeAll(async () => {
    mosquitto = await startMosquitto();
    spy = await mosquitto.spy();
  });

  async function adopted(client, options = {}, ...flags) {
    const espctl = newEspctl();
    const device = await startMuwerk({ broker: mosquitto.url, client, ip: '127.0.9.9', ...options });
    const adoption = await espctl.json('adopt', client, '--kind', 'muwerk', '--broker', mosquitto.url, ...flags);
    return { espctl, device, adoption, led: device.lights.get('led') };
  }

  it('finds the lights, stops the statistics again, and changes nothing the second time', async () => {
    const { espctl, adoption, device } = await adopted('hall', { lights: ['Led1', 'blueLed'], outDomainToken: 'out' });
    expect(adoption.result).toMatchObject({ outcome: 'confirmed', data: { kind: 'muwerk', mac: device.options.mac } });
    expect(spy.payloads('hall/$SYS/stat/get')).toEqual(['500', '0']);
    expect(await espctl('light', 'on')).toMatchObject({ code: 2, stderr: expect.stringContaining('Led1, blueLed') });
    expect((await espctl('light', 'on', '--light', 'blueLed')).code).toBe(0);
    expect([...device.lights.values()].map(({ level }) => level)).toEqual([0, 1]);
    expect((await espctl.json('adopt', 'hall', '--kind', 'muwerk')).result.outcome).toBe('unchanged');
  });

  it('is found by its IP address, also with an empty out token', async () => {
    await startMuwerk({
      broker: mosquitto.url,
      client: 'shed',
      ip: '127.0.0.77',
      outDomainToken: '',
      domainToken: 'all',
    });
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const { result } = await espctl.json('adopt', '127.0.0.77', '--domain-token', 'all');
    expect(result.data).toMatchObject({ name: 'shed', kind: 'muwerk', address: '127.0.0.77' });
    expect((await espctl.json('light', 'toggle')).result).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'on' },
    });
  });

  it('with a small buffer needs --light, and takes shorter patterns', async () => {
    const { espctl, adoption, led } = await adopted('tiny', { bufferBytes: 128 });
    expect(adoption).toMatchObject({ code: 3, stdout: expect.stringContaining('--light NAME') });
    const adoptWith = (light) =>
      espctl('adopt', 'tiny', '--kind', 'muwerk', '--broker', mosquitto.url, '--light', light);
    expect((await adoptWith('led')).code).toBe(0);
    expect(await adoptWith('Led')).toMatchObject({ code: 3, stderr: expect.stringContaining('case-sensitive') });
    expect(await espctl('light', 'pattern', '+'.repeat(90))).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('at most 89'),
    });
    await espctl('light', 'pattern', '+'.repeat(89));
    expect(led.pattern).toHaveLength(89);
  });

  it('plays a pattern itself at half the interval, which is only `sent`', async () => {
    const { espctl, led } = await adopted('porch');
    const { code, result } = await espctl.json('light', 'pattern', '++-r');
    expect(code).toBe(0);
    expect(result).toMatchObject({ outcome: 'sent', data: { playedBy: 'device', intervalMs: 200, running: true } });
    expect(spy.payloads('porch/led/light/mode/set')).toEqual(['pattern ++-r,100']);
    expect(led.mode).toBe('pattern');
    const late = await mosquitto.spy('porch/#');
    await late.publish('porch/end', 'end');
    await late.heard('porch/end');
    expect(late.messages.filter(({ retain }) => retain)).toEqual([]);
  });

  it('`light off` ends a pattern that is dark at that moment', async () => {
    const { espctl, led } = await adopted('dark');
    await espctl('light', 'pattern', `${'-'.repeat(99)}+r`);
    expect((await espctl.json('light', 'off')).result).toMatchObject({ outcome: 'confirmed', data: { state: 'off' } });
    expect(led).toMatchObject({ mode: 'passive', level: 0 });
  });

  it('--for and Ctrl-C end the pattern and restore the level', async () => {
    const { espctl, led } = await adopted('timed');
    led.level = 0.4;
    expect((await espctl.json('light', 'pattern', '+-r', '--for', '600ms')).result.data.running).toBe(false);
    expect(led).toMatchObject({ mode: 'passive', level: 0.4 });
    const running = espctl.start('light', 'pattern', '+-r', '--for', '1h');
    await until(() => led.mode === 'pattern');
    expect((await running.stop('SIGINT')).code).toBe(130);
    expect(led).toMatchObject({ mode: 'passive', level: 0.4 });
  });

  it('refuses what the device would cut or clamp', async () => {
    const { espctl, led } = await adopted('limits');
    const refusals = [
      [['+'.repeat(116)], 'at most 115'],
      [['+-', '--interval', '198ms'], '200ms to 200s'],
      [['+-', '--interval', '201s'], '200ms to 200s'],
      [['+-', '--interval', '333ms'], '--interval 334ms'],
    ];
    for (const [args, cause] of refusals) {
      expect(await espctl('light', 'pattern', ...args)).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(cause),
      });
    }
    expect(led.mode).toBe('passive');
  });

  it('exits 3 when the device is gone, whatever the broker has retained', async () => {
    const { espctl, device } = await adopted('gone', { alwaysRetained: true });
    await espctl('light', 'on');
    await device.stop();
    await until(() => spy.payloads('omu/gone/mqtt/state').includes('disconnected'));
    expect((await espctl.json('light', 'pattern', '++-r')).result.error.code).toBe('UNREACHABLE');
    await spy.publish('omu/gone/mqtt/state', 'connected', true);
    expect((await espctl('light', 'on', '--timeout', '1s')).code).toBe(3);
    expect(spy.payloads('gone/led/light/mode/set')).toEqual(['passive']);
  });

  it('fails when the light answers but does not obey', async () => {
    const { espctl, led } = await adopted('stuck');
    const receive = led.receive.bind(led);
    led.receive = (topic, ...rest) => topic !== 'set' && receive(topic, ...rest);
    expect(await espctl.json('light', 'on')).toMatchObject({ code: 1, result: { error: { code: 'NOT_CONFIRMED' } } });
  });
});
