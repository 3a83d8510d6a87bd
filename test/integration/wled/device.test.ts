import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { VirtualWled } from '../../../src/demo/wled/device.js';
import { newEspctl } from '../../support/cli.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { newMac } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { newNetwork } from '../discover/network.js';
import { wledImage } from './image.js';
import { adopted, newHome, oneSegment, started, twoSegments } from './rig.js';

describe('adoption', () => {
  test('finds the kind by itself, also of a busy board of another brand, and only reads', async () => {
    const device = await started(new VirtualWled('02:00:00:AB:CD:EF'));
    Object.assign(device.info, { brand: 'Other' });
    device.busyFor = 1;
    const { data } = await newHome()(`adopt ${device.address}`);
    expect(data).toMatchObject({ name: 'wled-abcdef', kind: 'wled', mac: '02:00:00:AB:CD:EF' });
    expect(device.requests.filter(({ method, path }) => method !== 'GET' || path === '/reset')).toEqual([]);
  });

  test.runIf(hasNamespace() && hasPeers('wled'))('follows an announcement over mDNS', async () => {
    const network = await newNetwork();
    await network.plugIn(await started(new VirtualWled('02:00:00:AB:CD:EF')), '127.0.5.2');
    await network.announce([
      { type: '_wled', name: 'wled-tv', ip: '127.0.5.2', port: 80, txt: { mac: '020000abcdef' } },
    ]);
    await network.espctl('discover', '--via', 'mdns', '--adopt', '--timeout', '30s');
    expect(network.devices()).toMatchObject([{ kind: 'wled', address: '127.0.5.2', mac: '02:00:00:AB:CD:EF' }]);
  });
});

test('status has the version, the signal and a fault', async () => {
  const { strip, espctl } = await oneSegment();
  strip.error = 11;
  const { data } = await espctl('status');
  expect(data).toMatchObject({ firmware: { version: '0.15.4' }, rssi: -61, faults: ['The file system is full.'] });
});

test('entities are the lights, the switches, the current and the readings of usermods', async () => {
  const { device, strip, espctl } = await twoSegments();
  device.info.u = { Temperature: [21.5, '°C'], Audio: ['<button>'] };
  const { stdout } = await espctl('entity list');
  expect([...stdout.matchAll(/"id":"([^"]+)"/g)].map(([, id]) => id).sort()).toEqual([
    ...['light/Rail', 'light/Steps', 'light/main', 'sensor/Estimated current', 'sensor/Temperature'],
    ...['switch/Nightlight', 'switch/Sync send'],
  ]);
  expect((await espctl('entity get Temperature')).data).toMatchObject({ value: 21.5, unit: '°C' });
  expect((await espctl('entity set sync_send on')).outcome).toBe('confirmed');
  expect(strip.syncs).toBe(true);
});

describe('watch', () => {
  async function watching(info: object, clients: number) {
    const { device, espctl } = await twoSegments();
    Object.assign(device.info, info);
    const others = Array.from({ length: clients }, () =>
      new WebSocket(`ws://${device.address}/ws`).on('error', () => {}),
    );
    afterFile(() => others.map((socket) => socket.terminate()));
    await Promise.all(others.map((socket) => once(socket, 'open')));
    device.requests.length = 0;
    const watch = newEspctl({ ESPCTL_HOME: espctl.home }).start('watch', '--json', '--timeout', '30s');
    await until(() => device.requests.some(({ path }) => path === '/json'));
    return { device, watch };
  }

  test('takes pushed changes where a slot is spare, and notices when the device goes', async () => {
    const { device, watch } = await watching({}, 2);
    await until(() => device.sockets.clients.size === 3);
    device.apply({ seg: { id: 1, on: false } });
    await watch.shows('"Rail"');
    expect(watch.lines.filter(({ type }) => type === 'state')).toMatchObject([{ name: 'Rail', value: 'off' }]);
    await device.stop();
    await watch.shows('"lost"');
    await watch.stop();
  });

  test.each([
    ['an ESP8266 that has two clients', { arch: 'esp8266' }, 2],
    ['a build without WebSockets', { ws: -1 }, 0],
  ])('polls %s', async (_, info, clients) => {
    const { device, watch } = await watching(info, clients);
    device.apply({ on: false });
    await watch.shows('"main"');
    expect(device.sockets.clients.size).toBe(clients);
    await watch.stop();
  });
});

describe('device command', () => {
  test.each([
    ['{"seg":[{"id":0,"sx":200,"col":[[1,2,3,0]]}]}', 'confirmed'],
    ['{"seg":{"ix":3}}', 'confirmed'],
    ['bri=0', 'confirmed'],
    ['on=t', 'sent'],
    ['brightness=3', 'sent'],
    ['{"seg":[{"id":7,"on":false}]}', 'NOT_CONFIRMED'],
    ['bri=256', 'NOT_CONFIRMED'],
    ['bri=127.5', 'NOT_CONFIRMED'],
    ['on=0', 'NOT_CONFIRMED'],
    ['{"on":true,"bri":0}', 'confirmed'],
    ['{"seg":{"id":0,"cct":3000}}', 'NOT_CONFIRMED'],
    ['{"seg":{"id":0,"fx":5}}', 'NOT_CONFIRMED'],
    ['psave=3', 'NEEDS_CONSENT'],
    ['pdel=1', 'NEEDS_CONSENT'],
    ['win=A=1&PS=2', 'NEEDS_CONSENT'],
    ['{"seg":[{"id":1,"stop":0}]}', 'NEEDS_CONSENT'],
    ['{"seg":[{"id":0,"start":5,"stop":5}]}', 'NEEDS_CONSENT'],
    ['{"seg":[{"id":0,"start":500}]}', 'NEEDS_CONSENT'],
    ['{"seg":[{"id":0,"stop":5}]}', 'confirmed'],
  ])('%s is %s', async (command, expected) => {
    const { outcome, error } = await (await twoSegments()).espctl('device command', command);
    expect(error?.code ?? outcome).toBe(expected);
  });

  test('that restarts waits for the device', async () => {
    const { device, espctl } = await oneSegment();
    expect([(await espctl('device command rb')).outcome, device.boots]).toEqual(['confirmed', 2]);
  });
});

test('a restart is confirmed by the uptime, also twice in a row', async () => {
  const { device, espctl } = await oneSegment();
  for (const boots of [2, 3])
    expect([(await espctl('device restart')).outcome, device.boots]).toEqual(['confirmed', boots]);
});

test('the only reset is the factory reset', async () => {
  const { device, espctl } = await twoSegments();
  expect((await espctl('device reset --wifi --yes')).error.code).toBe('UNSUPPORTED');
  expect([(await espctl('device reset --factory --yes')).outcome, device.files.size]).toEqual(['sent', 0]);
});

describe('ota update', () => {
  const uploadsTo = (device) => device.requests.filter(({ path }) => path === '/update').length;

  test('is confirmed by the version, and not repeated', async () => {
    const { device, espctl } = await oneSegment();
    const image = wledImage('16.0.1');
    expect(await espctl('ota update --yes', image)).toMatchObject({ outcome: 'confirmed' });
    expect(await espctl('ota update --yes', image)).toMatchObject({ outcome: 'unchanged' });
    expect([device.info.ver, uploadsTo(device)]).toEqual(['16.0.1', 1]);
  });

  test('checks and installs what a manifest at a URL offers', async () => {
    const { device, espctl } = await oneSegment();
    const image = wledImage('16.0.1');
    const folder = dirname(image);
    const label = ['--name', 'WLED', '--version', '16.0.1'];
    await newEspctl()('ota', 'manifest', image, ...label, '--out', join(folder, 'manifest.json'));
    const { url } = await httpServer((request, response) => response.end(readFileSync(join(folder, request.url))));
    expect(await espctl(`ota check ${url}/manifest.json`)).toMatchObject({ code: 6, data: { available: '16.0.1' } });
    expect((await espctl(`ota update --yes ${url}/manifest.json`)).outcome).toBe('confirmed');
    expect(device.info.ver).toBe('16.0.1');
  });

  test('refuses another build, an older version and another chip before the upload', async () => {
    const { device, espctl } = await oneSegment();
    const ethernet = wledImage('16.0.1', 'ESP32_Ethernet');
    expect((await espctl('ota update --yes', ethernet)).error.message).toContain('"ESP32_Ethernet"');
    expect((await espctl('ota update --yes', wledImage('0.15.2'))).error.message).toContain('older');
    device.info.arch = 'ESP32-S3';
    expect((await espctl('ota update --yes', wledImage('16.0.1'))).error.message).toContain('ESP32-S3');
    expect(uploadsTo(device)).toBe(0);
    device.info.arch = 'ESP32-D0WD-V3';
    expect((await espctl('ota update --yes --allow-other-product', ethernet)).outcome).toBe('confirmed');
  });

  test.each([200, 500])('reads a refusal with the status %i from the page', async (status) => {
    const { device, espctl } = await oneSegment();
    device.refusalStatus = status;
    // espctl disregards the suffix, as the latest releases do. This one does not.
    const { error } = await espctl('ota update --yes', wledImage('16.0.1', 'ESP32_V4'));
    expect(error).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('release name mismatch') });
  });

  test('names the OTA lock, which its password lifts', async () => {
    const { device, espctl } = await adopted(new VirtualWled(newMac()));
    device.settings.ota.lock = true;
    expect((await espctl('ota update --yes', wledImage('16.0.1'))).error.code).toBe('DENIED');
    expect((await espctl('config set ota.lock=false')).error.code).toBe('AUTH_REQUIRED');
    await espctl('device set --ota-password-file', scratchFile('ota', 'wledota'));
    expect([(await espctl('config set ota.lock=false')).outcome, uploadsTo(device)]).toEqual(['confirmed', 0]);
  });

  test('sends the PIN before the image', async () => {
    const locked = Object.assign(new VirtualWled(newMac()), { pin: '4711' });
    const { device, espctl } = await adopted(locked, '--password-file', scratchFile('pin', '4711\n'));
    expect([(await espctl('ota update --yes', wledImage('16.0.1'))).outcome, uploadsTo(device)]).toEqual([
      'confirmed',
      1,
    ]);
  });
});
