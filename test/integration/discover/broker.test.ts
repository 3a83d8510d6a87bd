import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { freePort } from '../../support/servers.js';
import { KEYS } from '../../support/terminal.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { adopted, oxrsOn, PATIENT } from '../monitoring/support.js';
import { every } from '../ventilation/support.js';

const DISCOVER = ['discover', '--via', 'broker', ...PATIENT];

describe.runIf(hasPeers('mosquitto') && hasNamespace())('discover on a broker', () => {
  test('every family is found once and adopted, but not a device that has left its adopt message behind', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const spy = await mosquitto.spy('none');
    await startOxrs({ mqtt: { broker: '127.0.0.1', port: mosquitto.port, clientId: 'hall', topicPrefix: 'site/1' } });
    await (await oxrsOn(mosquitto, 'gone')).stop();
    await startMuwerk({ broker: mosquitto.url, client: 'porch', ip: '127.0.0.8' });
    await startMqttNode(mosquitto.url, 'pump', []);
    every(100, () => spy.publish('comfoair/supply_fan_speed', '1200'));
    every(100, () => spy.publish('closeby', '{"06:00:00:00:00:01":"ARRIVE"}'));

    const listing = await espctl(...DISCOVER);
    expect(listing.stderr.match(/^Found /gm)).toHaveLength(5);
    expect(listing.stdout).toMatch(/\nporch +new +muwerk +127\.0\.0\.8 +02:00:.* broker\n/);
    expect((await espctl(...DISCOVER, '--adopt')).code).toBe(0);
    const { data } = (await espctl.json(...DISCOVER)).json;
    expect(data.map(({ name, kind, state }) => `${name} ${kind} ${state}`)).toEqual([
      'closeby approximate adopted',
      'comfoair comfoair adopted',
      'hall oxrs adopted',
      'porch muwerk adopted',
      'pump esphome adopted',
    ]);
  });

  test('a terminal gets a tick list', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    await Promise.all([oxrsOn(mosquitto, 'hall'), oxrsOn(mosquitto, 'shed')]);
    const terminal = espctl.atTerminal(...DISCOVER, '--adopt', '--for', '2s');
    await terminal.answer('Adopt which?', KEYS.space + KEYS.enter);
    expect((await terminal.finished()).code).toBe(0);
    expect(espctl.devices().map(({ name }) => name)).toEqual(['shed']);
  });

  test('an announced address is recorded only once the device itself has answered there', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const hall = await oxrsOn(mosquitto, 'hall');
    await adopted(espctl, hall.address, '--tag', 'kept');
    await hall.stop();
    const { payload, mqtt, port } = hall;
    payload.network.ip = '127.0.0.7';

    const other = await startOxrs({ host: '127.0.0.7', port });
    const elsewhere = await startOxrs({ payload, mqtt });
    const doubted = await espctl.json(...DISCOVER, '--for', '2s');
    expect([doubted.code, doubted.json.data]).toMatchObject([5, [{ state: 'moved', error: { code: 'WRONG_DEVICE' } }]]);
    expect(espctl.devices()).toMatchObject([{ address: hall.address }]);

    await Promise.all([other.stop(), elsewhere.stop()]);
    await startOxrs({ payload, mqtt, host: '127.0.0.7', port });
    const mended = await espctl.json(...DISCOVER, '--for', '2s');
    expect([mended.code, mended.json.data]).toMatchObject([0, [{ name: 'hall', state: 'mended' }]]);
    expect(espctl.devices()).toMatchObject([{ name: 'hall', address: `127.0.0.7:${port}`, tags: ['kept'] }]);
  });

  test('a broker that is away, or none, is an error and not an empty list', async () => {
    const away = await newEspctl().json(...DISCOVER, '--broker', `mqtt://127.0.0.1:${await freePort()}`);
    expect([away.code, away.json.error.code]).toEqual([3, 'BROKER_UNREACHABLE']);
    expect((await newEspctl().json(...DISCOVER)).json.error.code).toBe('NO_BROKER');
  });
});
