import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { freePort, httpServer } from '../../support/servers.js';
import { hasStockEsphome, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { newMac, startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { newPatient, PATIENT } from './support.js';

async function adoptedOnBroker() {
  const [espctl, broker, device] = [newPatient(), await startMosquitto(), await startOxrs()];
  await espctl.adopt(device.address, '--name', 'porch', '--broker', broker.url);
  const setBroker = (change: object) =>
    fetch(`http://${device.address}/api/mqtt`, { method: 'POST', body: JSON.stringify({ ...device.mqtt, ...change }) });
  return { espctl, broker, device, setBroker };
}

describe.runIf(hasPeers('mosquitto'))('the connection to a device', () => {
  it('passes every step, and only reads', async () => {
    const { espctl, broker, device } = await adoptedOnBroker();
    const [spy, registry] = [await broker.spy(), espctl.stored('registry.json')];
    device.requests.length = 0;
    const { code, walk, of } = await espctl.doctor('porch');
    expect([code, walk]).toEqual([0, 'ok ok ok ok ok']);
    expect(of('round-trip')).toMatchObject([{ device: 'porch', message: expect.stringContaining('broker reports') }]);
    expect(device.requests.filter((request) => !request.startsWith('GET '))).toEqual([]);
    expect(spy.messages.filter(({ retain }) => !retain)).toEqual([]);
    expect(espctl.stored('registry.json')).toBe(registry);
  });

  it('breaks at the port of a board without power, whose broker is fine', async () => {
    const { espctl, device } = await adoptedOnBroker();
    await device.stop();
    const { code, walk, of } = await espctl.doctor('-d', 'porch');
    expect([code, walk]).toEqual([6, 'ok failed skipped ok failed']);
    expect(of('port')[0].message).toContain('the connection was refused');
    expect(of('round-trip')[0].message).toContain('is offline');
  });

  it('breaks at the API when another board has the address', async () => {
    const { espctl, device } = await adoptedOnBroker();
    device.payload = { ...device.payload, network: { mac: newMac() } };
    expect((await espctl.doctor('porch')).of('api')).toMatchObject([{ status: 'failed', code: 'WRONG_DEVICE' }]);
  });

  it('breaks at the broker link when the broker is down', async () => {
    const { espctl, broker } = await adoptedOnBroker();
    await broker.stop();
    const { walk, of } = await espctl.doctor('porch');
    expect(walk).toBe('ok ok ok failed skipped');
    expect(of('broker-link')[0].code).toBe('BROKER_UNREACHABLE');
    const all = await espctl.doctor();
    expect([all.of('broker'), all.of('retained')]).toMatchObject([[{ status: 'failed' }], [{ status: 'skipped' }]]);
  });

  it('breaks at the broker link when someone has changed the settings of the device', async () => {
    const { espctl, device, setBroker } = await adoptedOnBroker();
    await setBroker({ topicPrefix: 'cellar' });
    await until(() => device.link?.isConnected);
    const [moved] = (await espctl.doctor('porch')).of('broker-link');
    expect(moved).toMatchObject({ status: 'failed', message: expect.stringContaining('cellar/stat/') });
    await espctl.adopt(device.address);
    expect((await espctl.doctor('porch')).code).toBe(0);
    await setBroker({ port: await freePort() });
    expect((await espctl.doctor('porch')).of('broker-link')[0].message).toContain('the device is not connected');
  });

  it('goes through the broker alone to a muwerk board, and notices another under its name', async () => {
    const [espctl, broker] = [newPatient(), await startMosquitto()];
    const board = await startMuwerk({ broker: broker.url, client: 'shed' });
    await espctl.adopt('shed', '--kind', 'muwerk', '--broker', broker.url);
    expect(await espctl.doctor('shed')).toMatchObject({ code: 0, walk: 'skipped skipped skipped ok ok' });
    await board.stop();
    await startMuwerk({ broker: broker.url, client: 'shed' });
    expect((await espctl.doctor('shed')).of('round-trip')).toMatchObject([{ code: 'WRONG_DEVICE' }]);
  });

  it('says that a broker refuses the login, without the password', async () => {
    const broker = await startMosquitto({ users: { anna: 'right-horse' } });
    const espctl = newPatient({ ESPCTL_BROKER: broker.url.replace('//', '//anna:wrong-horse@') });
    const { code, stdout, stderr } = await espctl('doctor', '--debug', ...PATIENT);
    expect([code, stdout]).toEqual([6, expect.stringContaining('The login was refused')]);
    expect(stdout + stderr).not.toContain('wrong-horse');
  });
});

describe('the walk to an address', () => {
  it('recognises a device by a host name, and stores nothing', async () => {
    const [espctl, device] = [newPatient(), await startOxrs()];
    const { code, walk, of } = await espctl.doctor(`localhost:${device.port}`);
    expect([code, walk]).toEqual([0, 'ok ok ok skipped ok']);
    expect(of('name')[0].message).toContain('127.0.0.1');
    expect(espctl.devices()).toEqual([]);
  });

  it.runIf(hasNamespace())('breaks at a name that cannot be looked up', async () => {
    const { walk, of } = await newPatient().doctor('porch.invalid');
    expect(walk).toBe('failed skipped skipped skipped skipped');
    expect(of('name')[0].message).toBe('The name porch.invalid cannot be looked up.');
  });

  it('breaks at the API of something that is no device', async () => {
    const printer = await httpServer((_request, response) => response.end('<title>Printer</title>'));
    const { walk, of } = await newPatient().doctor(printer.url);
    expect([walk, of('api')[0].code]).toEqual(['ok ok failed skipped skipped', 'NOT_RECOGNISED']);
  });
});

describe.runIf(hasStockEsphome())("the walk to ESPHome's host build", () => {
  it('passes over the native API, and breaks there with a key that it does not have', async () => {
    const [espctl, node] = [newPatient(), await startStockEsphome()];
    await espctl.adopt(`esphome://${node.address}`);
    const { walk, of } = await espctl.doctor('stock');
    expect([walk, of('api')[0].message]).toEqual([
      'ok ok ok skipped ok',
      `The device answers as acme.stock ${STOCK.version}.`,
    ]);
    const devices = { [espctl.devices()[0].id]: { key: Buffer.alloc(32, 7).toString('base64') } };
    writeFileSync(join(espctl.home, 'secrets.json'), JSON.stringify({ version: 1, devices, brokers: {} }));
    expect((await espctl.doctor('stock')).walk).toBe('ok ok failed skipped skipped');
  }, 900_000);
});
