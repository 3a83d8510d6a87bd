import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { available, hasNamespace } from '../../support/peers.js';
import { afterFile } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { startOxrs } from '../../support/virtual.js';
import { PATIENT, startWebNode } from '../monitoring/support.js';
import { newNetwork, PYTHON } from './network.js';

const SCAN = ['discover', '127.0.5.0/27', '--via', 'scan', ...PATIENT];
const summary = ({ json }) => json.data.map(({ address, kind, state }) => `${address} ${kind} ${state}`).sort();

describe.runIf(hasNamespace())('discover on a network of its own', () => {
  test('a scan finds each family, passes over strangers, gives them no password, and adopts', async () => {
    const network = await newNetwork({ ESPCTL_USERNAME: 'admin', ESPCTL_PASSWORD: 'hunter22' });
    const sonoff = await new VirtualSonoff().start();
    afterFile(() => sonoff.stop());
    const logins = [];
    const router = await httpServer((request, response) => {
      logins.push(request.headers.authorization);
      response.writeHead(401, { 'www-authenticate': 'Basic realm="router"' }).end();
    });
    await Promise.all([
      network.plugIn(await startOxrs(), '127.0.5.2'),
      network.plugIn(await startWebNode(), '127.0.5.3'),
      network.plugIn(sonoff, '127.0.5.4', 8081),
      network.plugIn(router, '127.0.5.5'),
      network.plugIn(await httpServer((_, response) => response.end('<h1>Printer</h1>')), '127.0.5.6'),
    ]);
    const found = ['127.0.5.2 oxrs new', '127.0.5.3 esphome new', '127.0.5.4:8081 sonoff new', '127.0.5.5 null locked'];
    expect(summary(await network.espctl(...SCAN))).toEqual(found);
    expect(network.devices()).toEqual([]);

    const { code, json } = await network.espctl(...SCAN, '--adopt', '--tag', 'found');
    expect([code, json.results.map(({ outcome }) => outcome)]).toEqual([0, Array(3).fill('confirmed')]);
    expect(network.devices().flatMap(({ tags }) => tags)).toEqual(Array(3).fill('found'));
    expect(summary(await network.espctl(...SCAN))).toEqual(found.map((line) => line.replace('new', 'adopted')));
    expect(new Set(logins)).toEqual(new Set([undefined]));
  });

  test('two devices that swapped addresses are found again, and keep their names', async () => {
    const network = await newNetwork();
    const [hall, shed] = [await startOxrs(), await startOxrs()];
    const plugs = await Promise.all([network.plugIn(hall, '127.0.5.2'), network.plugIn(shed, '127.0.5.3')]);
    await network.espctl('adopt', '127.0.5.2', '--name', 'hall', ...PATIENT);
    await network.espctl('adopt', '127.0.5.3', '--name', 'shed', ...PATIENT);
    await Promise.all(plugs.map((plug) => plug.stop()));
    await Promise.all([network.plugIn(hall, '127.0.5.3'), network.plugIn(shed, '127.0.5.2')]);
    const places = () => network.devices().map(({ name, address }) => `${name} ${address}`);

    expect(summary(await network.espctl(...SCAN, '--dry-run'))).toEqual([
      '127.0.5.2 oxrs moved',
      '127.0.5.3 oxrs moved',
    ]);
    expect(places()).toEqual(['hall 127.0.5.2', 'shed 127.0.5.3']);
    expect(summary(await network.espctl(...SCAN))).toEqual(['127.0.5.2 oxrs mended', '127.0.5.3 oxrs mended']);
    expect(places()).toEqual(['hall 127.0.5.3', 'shed 127.0.5.2']);
    expect((await network.espctl('status', ...PATIENT)).code).toBe(0);
  });

  const hasZeroconf = available(existsSync(PYTHON), 'python-zeroconf', '`npm test` installs it with ESPHome.');
  test.runIf(hasZeroconf)("python-zeroconf's answers are read, and merged with a scan by MAC", async () => {
    const network = await newNetwork();
    const board = await startOxrs();
    await network.plugIn(board, '127.0.5.2');
    const node = (name: string, ip: string, txt: object) => ({ type: '_esphomelib', name, ip, port: 6053, txt });
    const mac = board.payload.network.mac.replaceAll(':', '').toLowerCase();
    await network.announce([
      node('hall', '127.0.5.2', { mac, project_name: 'espctl.light', project_version: '0.1.0' }),
      node('garage', '127.0.6.1', { mac: '0200000000a1', version: '2026.7.2' }),
      { type: '_http', name: 'garage', ip: '127.0.6.1', port: 80, txt: {} },
      { type: '_http', name: 'web', ip: '127.0.6.2', port: 8080, txt: { mac: '0200000000a2', version: '2025.1.0' } },
      { type: '_http', name: 'plug', ip: '127.0.6.7', port: 80, txt: { devicetype: 'tasmota' } },
      { type: '_http', name: 'printer', ip: '127.0.6.3', port: 80, txt: { version: '1.0' } },
      { type: '_ewelink', name: 'eWeLink_10', ip: '127.0.6.4', port: 8081, txt: { type: 'diy_plug', id: '10' } },
      { type: '_ewelink', name: 'eWeLink_11', ip: '127.0.6.5', port: 8081, txt: { type: 'plug', id: '11' } },
      { type: '_arduino', name: 'comfoesp32', ip: '127.0.6.6', port: 3232, txt: {} },
    ]);
    const { code, json } = await network.espctl('discover', '127.0.5.2', '--for', '6s', ...PATIENT);
    expect([code, json.data]).toMatchObject([
      0,
      [
        { title: 'comfoair', kind: 'comfoair', address: '127.0.6.6' },
        { title: 'garage', address: '127.0.6.1', mac: '02:00:00:00:00:A1', firmware: { version: '2026.7.2' } },
        { title: 'hall', kind: 'espctl', address: '127.0.5.2', sources: ['scan', 'mdns'] },
        { title: 'plug', kind: 'tasmota', address: '127.0.6.7' },
        { title: 'sonoff-10', kind: 'sonoff', address: '127.0.6.4:8081' },
        { title: 'web', kind: 'esphome', address: '127.0.6.2:8080' },
      ],
    ]);
  });
});
