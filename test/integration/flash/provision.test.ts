import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { virtualLedController } from '../../../src/demo/oxrs/led-controller.js';
import { decodeCall, encodeCall, encodePacket, PACKET, PacketReader } from '../../../src/protocols/improv/packet.js';
import { addressAmong } from '../../../src/services/provision/join.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { KEYS } from '../../support/terminal.js';
import { factoryImage } from './images.js';
import { cableTo, hasSerialPeers, speakImprov, startBoard, startCable } from './rig.js';

/** Recorded between Improv's JavaScript SDK and a device built on its C++ library. */
const recorded = (hex: string) => Buffer.from(`494d50524f5601${hex}`, 'hex');
const ASK_STATE = recorded('03020200e50a');
const LOGIN = recorded('0311010f05436166c3a90873656372657431326e0a');
const NETWORK = recorded('0411040e05436166c3a9032d363003594553000a0a');
const END_OF_SCAN = recorded('0403040000e90a');

describe('Improv packets', () => {
  test("are the SDK's, byte for byte", () => {
    expect(encodePacket({ type: PACKET.command, data: encodeCall(2, []) })).toEqual(ASK_STATE);
    expect(encodePacket({ type: PACKET.command, data: encodeCall(1, ['Café', 'secret12']) })).toEqual(LOGIN);
  });

  test('are found once each, among log lines and after one that a reset cut short, however they are split', () => {
    const wire = Buffer.concat([
      Buffer.from('IMPROV log\n'),
      NETWORK.subarray(0, 12),
      END_OF_SCAN,
      NETWORK,
      END_OF_SCAN,
    ]);
    const property = fc.property(fc.integer({ min: 1, max: wire.length }), (size) => {
      const reader = new PacketReader();
      const found = [];
      for (let at = 0; at < wire.length; at += size) found.push(...reader.push(wire.subarray(at, at + size)));
      expect(found.map(({ data }) => decodeCall(data).strings)).toEqual([[], ['Café', '-60', 'YES'], []]);
    });
    fc.assert(property, { seed: 1 });
  });
});

test.each([
  [['https://example.com/setup', 'http://10.0.0.7:8080/'], 'lamp', '10.0.0.7:8080'],
  [['https://example.com/setup'], 'Lamp-1a2b3c', 'lamp-1a2b3c.local'],
  [[], 'My lamp/../x', null],
])('the address among %j, for a board called %s', (urls, name, address) => {
  expect(addressAmong(urls, name)).toBe(address);
});

describe.runIf(hasSerialPeers())('provision', () => {
  const password = scratchFile('wifi.txt', 'secret12\r\n');

  async function onTheNetwork() {
    const device = await virtualLedController().start();
    onTestFinished(() => device.stop());
    return { address: device.address, urls: [`http://${device.address}`] };
  }

  test('joins, adopts the address that comes back, and shows the password nowhere', async () => {
    const espctl = newEspctl();
    const [cable, { address, urls }] = await Promise.all([startCable(), onTheNetwork()]);
    speakImprov(cable, { urls });
    const args = ['-p', cable.port, '--wifi', 'Café', '--password-file', password, '--name', 'porch', '--debug'];
    const done = await espctl.json('provision', ...args);

    expect(done.result).toMatchObject({ outcome: 'confirmed', data: { address, adopted: { name: 'porch' } } });
    expect(cable.received().includes(LOGIN)).toBe(true);
    expect(espctl.devices()).toMatchObject([{ name: 'porch' }]);
    expect(done.stdout + done.stderr + espctl.stored('history.jsonl')).not.toMatch(/secret12|7365637265743132/);
  });

  test('at a terminal: scan, pick, password', async () => {
    const cable = await startCable();
    const logins = speakImprov(cable);
    const terminal = newEspctl().atTerminal('provision', '-p', cable.port, '--no-adopt');
    await terminal.answer('Shed (-80 dBm, open)', KEYS.enter);
    await terminal.answer('Password for Café', `secret12${KEYS.enter}`);
    expect(await terminal.finished()).toMatchObject({ code: 0, text: expect.stringContaining('joined Café') });
    expect(logins).toEqual([['Café', 'secret12']]);
  });

  test('scans, does not send on a dry run, and fails on a wrong password', async () => {
    const espctl = newEspctl({ ESPCTL_WIFI_PASSWORD: 'mistaken' });
    const cable = await startCable();
    const logins = speakImprov(cable);
    const scanned = await espctl.json('provision', '-p', cable.port, '--scan');
    const dry = await espctl.json('provision', '-p', cable.port, '--wifi', 'Café', '--dry-run');
    const refused = await espctl.json('provision', '-p', cable.port, '--wifi', 'Café');

    expect(scanned.result.data.networks).toEqual([
      { ssid: 'Café', rssi: -60, secured: true },
      { ssid: 'Shed', rssi: -80, secured: false },
    ]);
    expect([dry.result.outcome, logins]).toEqual(['skipped', [['Café', 'mistaken']]]);
    expect([refused.code, refused.result.error.message]).toEqual([1, 'The board could not join the network.']);
  });

  test('a board that was online already cannot confirm', async () => {
    const cable = await startCable();
    speakImprov(cable, { state: 4 });
    const done = await newEspctl().json('provision', '-p', cable.port, '--wifi', 'Shed', '--open', '--no-adopt');
    expect(done.result).toMatchObject({ outcome: 'sent', data: { address: 'lamp-1a2b3c.local' } });
  });

  test('firmware without Improv exits 3', async () => {
    const { port } = await startCable();
    const silent = await newEspctl()('provision', '-p', port, '--wifi', 'Shed', '--open', '--timeout', '1s');
    expect([silent.code, silent.stderr]).toEqual([3, expect.stringContaining('does not answer over Improv')]);
  });

  test('flash --wifi --adopt takes a blank board to an adopted one', async () => {
    const espctl = newEspctl();
    const [board, { address, urls }] = await Promise.all([startBoard(), onTheNetwork()]);
    const cable = await cableTo(board, {});
    speakImprov(cable, { urls });
    const wifi = ['--wifi', 'Café', '--password-file', password, '--adopt', '--tag', 'new'];
    const done = await espctl.json('flash', scratchFile('a.bin', factoryImage()), '-p', cable.port, '-y', ...wifi);

    expect(done.result).toMatchObject({ outcome: 'confirmed', data: { chip: 'ESP32', booted: true, address } });
    expect(espctl.devices()).toMatchObject([{ tags: ['new'] }]);
  });
});
