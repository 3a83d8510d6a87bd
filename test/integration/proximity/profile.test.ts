import { beforeAll, describe, expect, it } from 'vitest';
import { VirtualSensor } from '../../../src/demo/proximity/sensor.js';
import { VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { afterFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { arpFrom, type Captured, from, LAPTOP, PHONE, pcap, probe, SONOFF, to } from './captures.js';

async function startSensor(settings: object, broker?: string) {
  const firmware = await startFirmware('proximity');
  const espctl = newEspctl(broker ? { ESPCTL_BROKER: broker } : {});
  expect((await espctl.json('adopt', firmware.address, '--name', 'hall')).result.data.capabilities).toContain(
    'proximity',
  );
  expect((await firmware.post('/api/config', { proximity: settings })).status).toBe(204);
  const play = async (...frames: Captured[]) => {
    await firmware.post('/board/radio', { capture: pcap(frames).toString('base64') });
    await until(async () => !(await firmware.get('/board/radio')).playing);
    return true;
  };
  return { firmware, espctl, play };
}

describe.runIf(hasEsphome() && hasNamespace() && hasPeers('mosquitto'))('the proximity profile on the host', () => {
  beforeAll(() => buildHostProgram('proximity'), BUILD_TIMEOUT_MS);

  it.each(['through mosquitto', 'with no broker'])('serves watch, find-my and traffic %s', async (route) => {
    const broker = route === 'through mosquitto' ? (await startMosquitto()).url : undefined;
    const { firmware, espctl, play } = await startSensor({ zone: 'social', timeoutSeconds: 1 }, broker);
    const watch = espctl.start('proximity', 'watch', '--json');
    const find = espctl.start('find-my', PHONE, '--json');
    const traffic = espctl.start('proximity', 'traffic', PHONE, '--json');
    const hasReceived = () => traffic.lines.some(({ receivedBytes }) => receivedBytes >= 524);
    await until(
      async () => (await play(from(PHONE, 0, -80), to(PHONE, 1, -5, 500))) && find.lines.length > 0 && hasReceived(),
    );
    expect(find.lines[0]).toMatchObject({ device: 'hall', rssi: -80, zone: 'far', intervalMs: 800 });

    const isPresent = async () => (await firmware.get('/api/state')).proximity.stations.some(({ present }) => present);
    await until(async () => {
      await play(...[0, 250, 500].map((ms) => from(LAPTOP, ms, -45)));
      await until(async () => !(await isPresent()) && watch.lines.at(-1)?.type !== 'arrive');
      return watch.lines.length >= 2;
    });
    expect(watch.lines.slice(-2)).toMatchObject([
      { type: 'arrive', device: 'hall', mac: LAPTOP, rssi: -45 },
      { type: 'depart', mac: LAPTOP },
    ]);

    await firmware.stop('SIGKILL');
    await until(() => watch.lines.at(-1).type === 'lost');
    await Promise.all([watch, find, traffic].map((running) => running.stop()));
  });

  it('publishes the stock messages, and keeps no trace of passers-by or of filtered devices', async () => {
    const mosquitto = await startMosquitto();
    const spy = await mosquitto.spy();
    const { espctl, play } = await startSensor({ exclude: ['b8-27-eb'] }, mosquitto.url);
    await play(probe(SONOFF, 0, -10), to(SONOFF, 1, -10), from(LAPTOP, 2, -10), from(PHONE, 3, -20));
    expect(await spy.heard('closeby')).toBe(`{"${PHONE}":"ARRIVE"}`);
    const { result } = await espctl.json('proximity', 'list', '--all');
    expect(result.data.stations).toMatchObject([{ mac: PHONE, rssi: -20, near: true }]);
    expect(JSON.stringify(spy.messages)).not.toMatch(new RegExp(`${SONOFF}|${LAPTOP}`));
  });

  it('blinks and beeps by itself for a tracked device, also after a power cut', async () => {
    const { firmware, play } = await startSensor({ track: PHONE.toLowerCase(), beep: true });
    await firmware.powerCut();
    await play(from(PHONE, 0, -20));
    const starts = async (pin: string) => (await firmware.trace(pin)).filter(({ value }) => value === 1);
    await until(async () => (await starts('led')).length >= 3 && (await starts('buzzer')).length >= 3);
    const [first, , third] = await starts('led');
    expect(third.ms - first.ms).toBeGreaterThan(300);
  });

  it('finds a Sonoff by ARP, and switches it from its button and through proximity switch', async () => {
    const sonoff = await new VirtualSonoff().start();
    afterFile(() => sonoff.stop());
    const { firmware, espctl, play } = await startSensor({ resolveIp: true, switchPort: sonoff.port });
    await play(arpFrom(SONOFF, 0, -25));
    for (const [button, state] of [
      [1, 'on'],
      [0, 'off'],
    ] as const) {
      await firmware.drive({ button });
      const latest = async () => (await firmware.get('/api/state')).proximity.button;
      await expect.poll(latest, { timeout: 20_000 }).toEqual({ outcome: 'confirmed', mac: SONOFF, state });
      expect(sonoff.state).toBe(state);
    }
    await espctl('adopt', sonoff.address);
    expect((await espctl.json('proximity', 'switch', 'on')).result).toMatchObject({
      outcome: 'confirmed',
      data: { mac: SONOFF },
    });
    expect(sonoff.state).toBe('on');
  });
});

describe('several sensors', () => {
  it('name the one that hears the target best', async () => {
    const espctl = newEspctl();
    for (const [index, [name, rssi]] of Object.entries({ attic: -75, kitchen: -35 }).entries()) {
      const sensor = await new VirtualSensor(`02:00:00:00:06:0${index}`, { [PHONE]: () => rssi }).start();
      afterFile(() => sensor.stop());
      await espctl('adopt', sensor.device.address, '--name', name);
    }
    const find = espctl.start('find-my', PHONE, '--json');
    const line = await until(() => find.lines.find(({ device, nearest }) => device === 'attic' && nearest));
    expect(line).toMatchObject({ rssi: -75, nearest: 'kitchen' });
    await find.stop();
  });
});
