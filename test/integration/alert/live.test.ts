import { describe, expect, onTestFinished, test } from 'vitest';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { followDevices } from '../../../src/services/live/live.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { newSession } from '../../support/session.js';
import { until } from '../../support/wait.js';
import { adopted, startWebNode } from '../monitoring/support.js';

async function follow({ home }, options = {}) {
  const session = newSession({}, home);
  const view = await followDevices(session, options);
  onTestFinished(() => view.close().then(() => session.close()));
  await view.ready;
  return view;
}

describe.runIf(hasPeers('mosquitto'))('the live view', () => {
  test('it follows events, keeps no reading of a lost device, and follows the registry', async () => {
    const espctl = newEspctl();
    const node = await startWebNode();
    await adopted(espctl, `http://${node.address}`);
    const view = await follow(espctl, { probes: true });
    const [garage] = view.devices();
    const temperature = () => garage.states.get('sensor/Température')?.value;
    expect([garage.status, temperature()]).toEqual(['online', expect.any(Number)]);
    const sensor = node.entities.find(({ domain }) => domain === 'sensor');
    node.change(sensor, { value: 19, state: '19 °C' });
    await until(() => temperature() === 19);

    const port = Number(node.address.split(':')[1]);
    node.stop();
    await until(() => garage.status === 'offline');
    expect(garage.states.size).toBe(0);
    node.change(sensor, { value: 7, state: '7 °C' });
    await node.start(port);
    await until(() => garage.status === 'online');
    expect(temperature()).toBe(7);

    const mosquitto = await startMosquitto();
    const detector = new VirtualSmokeDetector();
    await detector.device.start();
    onTestFinished(() => detector.device.stop());
    await adopted(espctl, detector.device.address, '--name', 'hall', '--broker', mosquitto.url);
    const hall = await until(() => view.devices().find(({ name, status }) => name === 'hall' && status === 'online'));
    const portIs = (port: number) =>
      [...hall.states.values()].find(({ attributes }) => attributes.port === port)?.value;
    detector.sound(3);
    await until(() => portIs(3) === 'on');
    expect(portIs(4)).toBe(null);
    await espctl('device', 'forget', 'hall', '--yes');
    await until(() => view.devices().length === 1);
  });
});
