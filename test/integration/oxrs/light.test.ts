import { describe, expect, it } from 'vitest';
import { adoptPayloadOf } from '../../../src/demo/oxrs/payload.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { newMac, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';

async function adopted(options = {}) {
  const espctl = newEspctl();
  const device = await startOxrs(options);
  await espctl('adopt', device.address);
  const levels = () => device.commands.map(({ channels: [{ colour }] }) => colour?.[0] ?? 0);
  return { espctl, device, levels };
}

describe('an LED controller', () => {
  it('is played on step by step, with no fade, and left off', async () => {
    const { espctl, device, levels } = await adopted();
    const { result } = await espctl.json('light', 'pattern', '3++-9', '--interval', '600ms');
    expect(result).toMatchObject({ outcome: 'sent', data: { playedBy: 'espctl' } });
    expect(levels()).toEqual([85, 255, 0, 255, 0]);
    expect(device.commands.map(({ channels }) => channels[0].fadeIntervalUs)).toEqual([0, 0, 0, 0, 0]);
  });

  it('gets a repeating pattern for 10 s when there is no terminal', async () => {
    const { espctl } = await adopted();
    expect((await espctl('light', 'pattern', '+-r', '--dry-run')).stdout).toContain('for 10s');
    expect((await espctl.atTerminal('light', 'pattern', '+-r', '--dry-run').finished()).text).toContain('Ctrl-C');
  });

  it('is restored after Ctrl-C', async () => {
    const { espctl, levels } = await adopted();
    const running = espctl.start('light', 'pattern', '+r');
    await until(() => levels().length > 0);
    expect((await running.stop('SIGINT')).code).toBe(130);
    expect(levels()).toEqual([255, 0]);
  });

  it('fails the pattern when it goes away midway', async () => {
    const { espctl, device, levels } = await adopted();
    const running = espctl.start('light', 'pattern', '+-r', '--for', '1m');
    await until(() => levels().length > 0);
    await device.stop();
    expect((await running.finished()).code).toBe(3);
  });

  it('cannot be toggled or read, and says so', async () => {
    const { espctl, device } = await adopted();
    expect((await espctl.json('light', 'status')).result).toMatchObject({
      outcome: 'sent',
      data: { state: 'unknown' },
    });
    expect((await espctl('light', 'toggle')).code).toBe(2);
    expect(device.commands).toEqual([]);
  });

  it('keeps its colour when only the colour brightness changes', async () => {
    const { espctl, device } = await adopted({ config: { channels: [{ controller: 1, strip: 1, count: 3 }] } });
    await espctl('light', 'set', '--color', '255,100,0');
    await espctl('light', 'set', '--color-brightness', '20%');
    expect(device.commands.at(-1).channels[0].colour).toEqual([51, 20, 0]);
  });

  it('needs --light when it has several strips', async () => {
    const channels = [1, 2].map((strip) => ({ controller: 1, strip, count: 1 }));
    const { espctl, device } = await adopted({ config: { channels } });
    expect(await espctl('light', 'on')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('strip1.1, strip1.2'),
    });
    await espctl('light', 'on', '--light', 'strip1.2');
    expect(device.commands).toEqual([{ channels: [{ controller: 1, strip: 2, state: 'on', colour: [255] }] }]);
    const { json } = await espctl.json('light', 'off', '--light', 'all');
    expect(json.results.map(({ outcome, data }) => `${data.light} ${data.state} ${outcome}`)).toEqual([
      'strip1.1 off sent',
      'strip1.2 off sent',
    ]);
    expect(device.commands).toHaveLength(3);
  });
});

describe.runIf(hasPeers('mosquitto'))('a Light Strip controller', () => {
  it('confirms by its own report, and by no retained one', async () => {
    const mosquitto = await startMosquitto();
    const { espctl, device } = await adopted({
      payload: adoptPayloadOf({ shortName: 'Light Strip', mac: newMac(), settings: { strips: {} }, commands: {} }),
      config: { strips: [{ strip: 1, type: 'rgb' }] },
      mqtt: { broker: '127.0.0.1', port: mosquitto.port, clientId: 'strip' },
    });
    await (await mosquitto.spy()).publish('stat/strip', '{"strip":1,"state":"on"}', true);
    expect((await espctl.json('light', 'on')).result.outcome).toBe('sent');
    device.firmware.command = ({ strip, state }) => device.publish('status', { strip, state, brightness: 255 });
    expect((await espctl.json('light', 'on')).result).toMatchObject({
      outcome: 'confirmed',
      data: { brightness: 100 },
    });
  });
});
