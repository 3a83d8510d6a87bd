import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile } from '../../support/scratch.js';
import { newMac, startMuwerk, startOxrs } from '../../support/virtual.js';
import { adopted, oxrsOn, PATIENT, startWebNode } from './support.js';

test('with a tenth of the devices dead, hung or rebooting, each gets its own outcome and the exit is 5', async () => {
  const devices = await Promise.all(Array.from({ length: 30 }, () => startOxrs()));
  const espctl = newEspctl();
  const rows = devices.map(({ address }, at) => `${address},d${String(at).padStart(2, '0')}\n`);
  await adopted(espctl, '--file', scratchFile('fleet.csv', `address,name\n${rows.join('')}`));
  const [dead, hung, rebooting] = devices;
  await dead.stop();
  hung.routes.set('GET /adopt', () => new Promise(() => {}));
  rebooting.routes.set('GET /mqtt', () => new Promise(() => rebooting.restart()));

  const { code, json } = await espctl.json('status', '--concurrency', '4');
  expect([code, json.ok]).toEqual([5, false]);
  expect(json.results.map(({ outcome, error, data }) => [error?.code ?? outcome, data.online])).toEqual([
    ['UNREACHABLE', false],
    ['TIMEOUT', false],
    ['CONNECTION_LOST', false],
    ...Array(27).fill(['confirmed', true]),
  ]);
  expect(json.results.map(({ data }) => data.mac)).toEqual(devices.map(({ payload }) => payload.network.mac));

  const allDead = await espctl('status', 'd00');
  expect([allDead.code, allDead.stdout]).toEqual([3, expect.stringMatching(/d00 +offline .*\n0 of 1 device online/)]);
  expect(await espctl('status', '-d', 'd1?', '--quiet', ...PATIENT)).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

describe.runIf(hasPeers('mosquitto'))('status with a broker', () => {
  test('one table holds every family, and says who only the broker vouches for', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const [hall, , , garage] = await Promise.all([
      oxrsOn(mosquitto, 'hall'),
      oxrsOn(mosquitto, 'shed'),
      startMuwerk({ broker: mosquitto.url, client: 'porch' }),
      startWebNode(),
    ]);
    garage.entities.push({ domain: 'sensor', name: 'WiFi', state: { value: -61, state: '-61 dBm', uom: 'dBm' } });
    const list = `address,kind\n${hall.address}\nshed,oxrs\nporch,muwerk\nhttp://${garage.address}\n`;
    await adopted(espctl, '--file', scratchFile('fleet.csv', list));

    const { code, stdout } = await espctl('status', ...PATIENT);
    expect(code).toBe(0);
    expect(stdout).toMatch(
      /^DEVICE +STATE +FIRMWARE +VERSION +SIGNAL +UPTIME +BROKER +UPDATE\ngarage +online .* -61 dBm +\d/,
    );
    expect(stdout).toMatch(/\nhall +online .* connected +-\nporch +online +muwerk .*\nshed +online, says broker /);
    expect((await espctl('status', '--strict', ...PATIENT)).code).toBe(5);

    await mosquitto.stop();
    const { results } = (await espctl.json('status', ...PATIENT)).json;
    expect(results.map(({ error, data }) => error?.code ?? data.brokerLink)).toEqual([
      null,
      'disconnected',
      'BROKER_UNREACHABLE',
      'BROKER_UNREACHABLE',
    ]);
  });
});

test('a new version is recorded, an unchanged fleet writes nothing, and another board is not the device', async () => {
  const [device, espctl] = [await startOxrs(), newEspctl()];
  await adopted(espctl, device.address, '--name', 'hall');
  const inode = () => statSync(join(espctl.home, 'registry.json')).ino;
  const before = inode();
  await espctl('status', ...PATIENT);
  expect(inode()).toBe(before);

  device.payload.firmware.version = '9.1.0';
  await espctl('status', ...PATIENT);
  expect(espctl.devices()[0]).toMatchObject({ name: 'hall', firmware: { version: '9.1.0' } });

  device.payload.network.mac = newMac();
  const { code, result } = await espctl.json('status', ...PATIENT);
  expect([code, result.error.code, result.data.online]).toEqual([1, 'WRONG_DEVICE', false]);
});

test('a pending update shows, and neither it nor a broken manifest hides that the device is online', async () => {
  const [device, espctl] = [await startOxrs(), newEspctl()];
  await adopted(espctl, device.address);
  const builds = [{ chipFamily: 'ESP32', ota: { path: 'a.bin', md5: '0'.repeat(32) } }];
  const manifest = scratchFile('manifest.json', JSON.stringify({ version: '99.0.0', builds }));
  await espctl('ota', 'check', manifest, '--remember', ...PATIENT);
  const behind = await espctl.json('status', ...PATIENT);
  expect([behind.code, behind.result.data]).toMatchObject([0, { updatePending: true, availableVersion: '99.0.0' }]);

  writeFileSync(manifest, '{');
  const broken = await espctl.json('status', ...PATIENT);
  expect([broken.code, broken.result.data]).toMatchObject([0, { online: true, updatePending: null }]);
  expect(broken.stderr).toContain('Could not check for an update');
});

test("a device's text stays text in CSV, in metrics and in the table, and one that is away keeps its row", async () => {
  const [odd, dead, espctl] = [await startOxrs(), await startOxrs(), newEspctl()];
  Object.assign(odd.payload.firmware, { name: '=SUM(1,"a\\b");@x', version: '-1\n\x1b[2J' });
  await adopted(espctl, '--file', scratchFile('f.csv', `ip,name,tags\n${odd.address},odd,a;b\n${dead.address},dead`));
  await dead.stop();

  const csv = await espctl('status', '--csv', ...PATIENT);
  expect(csv.code).toBe(5);
  expect(parse(csv.stdout, { columns: true })).toMatchObject([
    { device: 'dead', online: 'false', error: 'UNREACHABLE' },
    { device: 'odd', online: 'true', tags: 'a,b', firmware: `'=SUM(1,"a\\b");'@x`, version: "'-1\\u000a\\u001b[2J" },
  ]);

  const file = join(espctl.home, 'espctl.prom');
  expect(await espctl('status', '--prometheus', '-o', file, ...PATIENT)).toMatchObject({ code: 5, stdout: '' });
  const metrics = readFileSync(file, 'utf8');
  expect(metrics).toContain('gauge\nespctl_device_up{device="dead"} 0\nespctl_device_up{device="odd"} 1\n');
  expect(metrics).toContain(String.raw`firmware="=SUM(1,\"a\\b\");@x",version="-1\\u000a\\u001b[2J"`);
  expect((await espctl('status', ...PATIENT)).stdout).not.toContain('\x1b');
  expect((await espctl('status', '-o', file)).code).toBe(2);
});
