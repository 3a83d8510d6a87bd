import { describe, expect, test } from 'vitest';
import { floodGen1, plusSmoke } from '../../../src/demo/shelly/models.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { adopted } from '../shelly/home.js';
import { startAlerts } from './support.js';

const SENSORS = [
  { name: 'Plus Smoke', model: plusSmoke, type: 'smoke', sentence: 'it: smoke alarm from "Smoke"' },
  { name: 'Flood', model: floodGen1, type: 'flood', sentence: 'it: leak alarm from "Flood"' },
];

describe.runIf(hasPeers('mosquitto')).each(SENSORS)('a Shelly $name', ({ model, type, sentence }) => {
  const episode = [`firing ${sentence}`, `resolved ${sentence} has ended`];

  async function onBroker() {
    const broker = await startMosquitto();
    return { broker, ...(await adopted(model, undefined, '--broker', broker.url)) };
  }

  test('an alarm from before the start, or from during an outage of the device or the broker, fires once', async () => {
    const { broker, device, espctl } = await onBroker();
    device.setAlarm(type, true);
    const alerts = startAlerts(espctl.home);
    async function expectEpisodes(count: number) {
      await alerts.shows(() => alerts.lines.length >= 2 * count - 1);
      device.setAlarm(type, false);
      await alerts.shows(() => alerts.lines.length >= 2 * count);
      expect(alerts.said()).toEqual(Array(count).fill(episode).flat());
    }
    await expectEpisodes(1);
    device.sleep();
    device.setAlarm(type, true);
    await device.wake();
    await expectEpisodes(2);
    await broker.stop();
    device.setAlarm(type, true);
    await expectEpisodes(3);
  });

  test('is heard although it is never awake to be read, and is offline while its broker is down', async () => {
    const { broker, device, espctl } = await onBroker();
    device.intercept = (_request, response) => Boolean(response.destroy());
    const alerts = startAlerts(espctl.home, { offlineMs: 1 });
    await alerts.shows(() => {
      device.setAlarm(type, true);
      return alerts.lines.length > 0;
    });
    device.setAlarm(type, false);
    await alerts.shows(() => alerts.lines.length > 1);
    expect(alerts.said()).toEqual(episode);
    await broker.stop();
    await alerts.shows(() => alerts.lines.length > 2);
    expect(alerts.lines[2]).toMatchObject({ type: 'firing', rule: 'offline', value: 'offline' });
  });
});
