import { writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { noteSeen } from '../../../src/runtime/last-seen.js';
import { checkUpdates } from '../../../src/services/ota/check.js';
import { Releases } from '../../../src/services/ota/release.js';
import { labelStation } from '../../../src/services/proximity/directory.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile } from '../../support/scratch.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { oxrsOn, startWebNode } from '../monitoring/support.js';
import { readingsOf, samplesOf, sensor, sessionWith, startExporter } from './support.js';

async function startGarage() {
  const node = await startWebNode();
  node.entities = [sensor('Attic', 20), sensor('Cellar', 9)];
  const session = await sessionWith([{ target: `http://${node.address}` }]);
  return { node, session, port: Number(node.address.split(':')[1]) };
}

test('one connection brings each change, and an outage leaves no stale reading', async () => {
  const { node, session, port } = await startGarage();
  const requests: string[] = [];
  node.intercept = ({ url }) => !requests.push(url);
  const exporter = await startExporter(session, 20);
  expect(readingsOf(await exporter.scrape(), 'garage')).toEqual({ Attic: 20, Cellar: 9 });
  node.change(node.entities[0], { value: 21.5, state: '21.5 °C' });
  await exporter.readings('garage').toEqual({ Attic: 21.5, Cellar: 9 });
  // The uptime grows only when the device is read again.
  const uptime = async () => samplesOf(await exporter.scrape())['espctl_device_uptime_seconds{device="garage"}'];
  const first = await uptime();
  await until(async () => (await uptime()) > first);
  expect(requests).toEqual(['/events']);

  node.stop();
  await exporter.samples().toMatchObject({ 'espctl_device_up{device="garage"}': 0 });
  expect(await exporter.scrape()).toMatch(/^espctl_device_last_seen_timestamp_seconds{device="garage"} \d{10}$/m);
  expect(await exporter.scrape()).not.toMatch(/^espctl_(entity|device_uptime)/m);
  node.entities.pop();
  await node.start(port);
  await exporter.readings('garage').toEqual({ Attic: 21.5 });
  expect(exporter.lines).toMatchObject([{ type: 'lost', device: 'garage' }, { type: 'gap' }]);

  expect((await fetch(exporter.url)).headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
  expect((await fetch(new URL('/', exporter.url))).status).toBe(404);
  expect((await fetch(exporter.url, { method: 'POST' })).status).toBe(405);
  await exporter.close();
});

test('a renamed device gets its new label', async () => {
  const { session } = await startGarage();
  const exporter = await startExporter(session);
  await exporter.readings('garage').toEqual({ Attic: 20, Cellar: 9 });
  const [device] = session.store.registry.devices;
  await session.store.update(({ devices }) => devices.save({ ...device, name: 'shed' }));
  await exporter.readings('shed').toEqual({ Attic: 20, Cellar: 9 });
  expect(await exporter.scrape()).not.toContain('device="garage"');
  await exporter.close();
});

test('a sleeping device keeps its readings until it is overdue', async () => {
  const { node, session } = await startGarage();
  const [device] = session.store.registry.devices;
  await session.store.update(({ devices }) => devices.save({ ...device, preferences: { sleeps: '1h' } }));
  const exporter = await startExporter(session);
  await exporter.readings('garage').toEqual({ Attic: 20, Cellar: 9 });
  node.change(node.entities[1], { value: 8, state: '8 °C' });
  await exporter.readings('garage').toEqual({ Attic: 20, Cellar: 8 });

  node.stop();
  await exporter.samples().toMatchObject({ 'espctl_device_asleep{device="garage"}': 1 });
  expect(readingsOf(await exporter.scrape(), 'garage')).toEqual({ Attic: 20, Cellar: 8 });
  expect(exporter.lines).toEqual([]);

  noteSeen(session, device, new Date(Date.now() - 2 * 3_600_000));
  expect(samplesOf(await exporter.scrape())).toMatchObject({ 'espctl_device_asleep{device="garage"}': 0 });
  expect(readingsOf(await exporter.scrape(), 'garage')).toEqual({});
  await exporter.close();
});

test('a pending update shows until the device runs the new version, and its manifest is read once', async () => {
  const device = await startOxrs();
  const session = await sessionWith([{ target: device.address, name: 'hall' }], { devices: ['hall'] });
  const builds = [{ chipFamily: 'ESP32', ota: { path: 'a.bin', md5: '0'.repeat(32) } }];
  const manifest = scratchFile('manifest.json', JSON.stringify({ version: '99.0.0', builds }));
  await checkUpdates(session, new Releases(session), { source: manifest, remember: true });
  const exporter = await startExporter(session, 50);
  await exporter.samples().toMatchObject({ 'espctl_device_update_pending{device="hall"}': 1 });

  writeFileSync(manifest, '{');
  device.payload.firmware.version = '99.0.0';
  await exporter.samples().toMatchObject({ 'espctl_device_update_pending{device="hall"}': 0 });
  expect(await exporter.scrape()).toContain('version="99.0.0"');
  await exporter.close();
});

describe.runIf(hasPeers('mosquitto'))('through a broker', () => {
  test('telemetry and topics become readings, within a limit, and end with the broker', async () => {
    const mosquitto = await startMosquitto();
    const [hall, porch] = [
      await oxrsOn(mosquitto, 'hall'),
      await startMuwerk({ broker: mosquitto.url, client: 'porch' }),
    ];
    const requests = [
      { target: 'hall', kind: 'oxrs' },
      { target: 'porch', kind: 'muwerk' },
    ];
    const exporter = await startExporter(await sessionWith(requests, { broker: mosquitto.url }));
    await exporter.readings('porch').toMatchObject({ led: 0 });
    hall.publish('telemetry', { temperature: 19.5, heating: true, humidity: 40, mode: 'eco' });
    porch.publish('dht/sensor/temperature', '4.25');
    await exporter.readings('hall').toEqual({ temperature: 19.5, heating: 1, humidity: 40 });
    await exporter.readings('porch').toMatchObject({ led: 0, 'dht/sensor/temperature': 4.25 });
    hall.publish('telemetry', { humidity: null });
    await exporter.readings('hall').toEqual({ temperature: 19.5, heating: 1 });

    const flood = Array.from({ length: LIMITS.reportedNames }, (_, index) => [`key${index}`, index]);
    hall.publish('telemetry', { ...Object.fromEntries(flood), temperature: 20 });
    await exporter.readings('hall').toMatchObject({ temperature: 20 });
    expect(Object.keys(readingsOf(await exporter.scrape(), 'hall'))).toHaveLength(LIMITS.reportedNames);

    await mosquitto.stop();
    await exporter
      .samples()
      .toMatchObject({ 'espctl_device_up{device="hall"}': 0, 'espctl_device_up{device="porch"}': 0 });
    expect(await exporter.scrape()).not.toMatch(/^espctl_entity/m);
    await mosquitto.start();
    await exporter.samples().toMatchObject({ 'espctl_device_up{device="hall"}': 1 });
    expect(readingsOf(await exporter.scrape(), 'hall')).toEqual({});
    // Each comes once, although the device has been read twice.
    expect(exporter.warnings).toEqual([
      expect.stringContaining('hall: No strip is configured'),
      expect.stringContaining('hall reports more than 1,000 different names'),
    ]);
    await exporter.close();
  });

  test('a value that is reported before it is listed leaves no second, frozen series', async () => {
    const mosquitto = await startMosquitto();
    const bridge = await mosquitto.spy();
    const heartbeat = setInterval(() => bridge.publish('attic/fan_speed', '1'), 100);
    onTestFinished(() => clearInterval(heartbeat));
    const session = await sessionWith([{ target: 'attic', kind: 'comfoair', name: 'attic' }], {
      broker: mosquitto.url,
    });
    const exporter = await startExporter(session, 50);
    await exporter.readings('attic').toMatchObject({ fan_speed: 1 });
    const outdoors = async () => (await exporter.scrape()).match(/(?<=entity="outdoor_air_temp",).*/g);
    const series = (value: number) => [`domain="sensor",unit="°C",device_class="temperature"} ${value}`];
    for (const value of [4.5, 7.5]) {
      await bridge.publish('attic/outdoor_air_temp', String(value));
      await expect.poll(outdoors, { timeout: 20_000 }).toEqual(series(value));
    }
    await exporter.close();
  });

  test('a silent closeby sensor is neither up nor down, and its movements are readings', async () => {
    const mosquitto = await startMosquitto();
    const session = await sessionWith([{ target: 'closeby', kind: 'approximate', name: 'door' }], {
      broker: mosquitto.url,
    });
    const phone = '06:00:00:00:06:02';
    await labelStation(session, phone, 'Phone');
    const exporter = await startExporter(session, 50);
    await exporter.samples().toMatchObject({ 'espctl_device_faults{device="door"}': 0 });
    expect(await exporter.scrape()).not.toMatch(/^espctl_(device_up|entity_value){/m);
    await (await mosquitto.spy()).publish('closeby', JSON.stringify({ [phone]: 'ARRIVE' }));
    await exporter.readings('door').toEqual({ Phone: 1 });

    await mosquitto.stop();
    await exporter.samples().toMatchObject({ 'espctl_device_up{device="door"}': 0 });
    await exporter.close();
  });
});
