import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { virtualStairs } from '../../../src/demo/wled/demo-device.js';
import { VirtualWled } from '../../../src/demo/wled/device.js';
import { defaultSettings } from '../../../src/demo/wled/settings.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { newMac } from '../../support/virtual.js';
import { adopted, newHome, oneSegment, started, twoSegments } from './rig.js';

const fleetFile = (fleet: object) => scratchFile('fleet.yaml', JSON.stringify({ version: 1, ...fleet }));

describe('config set', () => {
  test('changes one key and no other, and leaves the segments alone', async () => {
    const { device, strip, espctl } = await twoSegments();
    Object.assign(device.settings.hw.led, { rgbwm: 2, fps: 60 });
    const expected = structuredClone(device.settings);
    expected.id.name = 'Porch';
    const { outcome, data, stderr } = await espctl('config set id.name=Porch');
    expect([outcome, data.restartRequired, stderr]).toEqual(['confirmed', undefined, '']);
    expect([device.settings, strip.segments.length]).toEqual([expected, 2]);
  });

  test('reports a due restart, and asks before it changes the network', async () => {
    const { device, espctl } = await oneSegment();
    expect((await espctl('config set id.mdns=porch')).data.restartRequired).toBe(true);
    device.settings.nw.ins[0].ip = [192, 0, 2, 9];
    expect((await espctl('config set nw.ins[0].ssid=Shed')).error.code).toBe('NEEDS_CONSENT');
    await espctl('config set nw.ins[0].ssid=Shed --yes');
    expect(device.settings.nw.ins).toMatchObject([{ ssid: 'Shed', psk: 'wifi-secret', ip: [192, 0, 2, 9] }]);
  });

  test('does not confirm a value that the device has cut off', async () => {
    const { error } = await (await oneSegment()).espctl(`config set id.name=${'x'.repeat(40)}`);
    expect(error).toMatchObject({ code: 'NOT_CONFIRMED', message: expect.stringContaining('id.name') });
  });

  test('refuses an unknown key and a removal, and never shows a password', async () => {
    const { device, espctl, posted } = await oneSegment();
    expect((await espctl('config set id.nmae=x')).code).toBe(2);
    expect([(await espctl('config set --unset id.name')).code, posted('/json/cfg')]).toEqual([2, []]);
    const { outcome, stdout, stderr } = await espctl('config set ap.psk=new-secret --force');
    expect([outcome, device.settings.ap.psk]).toEqual(['sent', 'new-secret']);
    expect(stdout + stderr).not.toContain('new-secret');
  });
});

describe('the settings PIN', () => {
  const locked = () => Object.assign(new VirtualWled(newMac()), { pin: '4711' });

  test('is needed only for settings', async () => {
    const { espctl } = await adopted(locked());
    expect((await espctl('light off')).outcome).toBe('confirmed');
    expect((await espctl('config set id.name=x')).error.code).toBe('AUTH_REQUIRED');
  });

  test.concurrent.each([
    ['4711', 'confirmed'],
    ['1234', 'AUTH_FAILED'],
  ])('%s, just after another client has tried a wrong one, is %s', async (pin, expected) => {
    const { device, espctl } = await adopted(locked(), '--password-file', scratchFile('pin', pin));
    await fetch(`http://${device.address}/json/state`, { method: 'POST', body: '{"pin":"0001"}' });
    const { outcome, error } = await espctl('config set id.name=x');
    expect(error?.code ?? outcome).toBe(expected);
  });
});

describe('fleet', () => {
  async function backedUp() {
    const rig = await twoSegments();
    const folder = scratchFolder();
    rig.device.files.set('palette0.json', Buffer.from('{"palette":[0,"ff0000",255,"0000ff"]}'));
    rig.device.settings.def.bri = 33;
    rig.device.settings.nw.ins[0].ip = [192, 0, 2, 9];
    expect((await rig.espctl('fleet backup', folder)).data.omitted).toContain('the WiFi password');
    return { ...rig, folder, presets: join(folder, 'it.files', 'presets.json') };
  }
  const filesOf = ({ files }) => Object.fromEntries([...files].map(([name, bytes]) => [name, JSON.parse(bytes)]));

  test('an export has no drift, and an entry of a list may name only some of its keys', async () => {
    const { device, espctl } = await twoSegments();
    const file = join(scratchFolder(), 'fleet.yaml');
    await espctl('fleet export --output', file);
    expect((await espctl('fleet plan', file)).outcome).toBe('unchanged');
    const longer = fleetFile({ devices: { it: { settings: { hw: { led: { ins: [{ len: 60, pin: [16] }] } } } } } });
    expect([(await espctl('fleet apply --yes', longer)).outcome, device.settings.hw.led.total]).toEqual([
      'confirmed',
      60,
    ]);
    expect((await espctl('fleet plan', longer)).outcome).toBe('unchanged');
  });

  test('a restore brings back presets, palettes and settings, and a wiped board overwrites no backup', async () => {
    const { device, espctl, folder } = await backedUp();
    const [files, settings] = [filesOf(device), structuredClone(device.settings)];
    device.files.clear();
    device.settings = defaultSettings(settings.id.mdns);
    expect((await espctl('fleet backup', folder)).error.code).toBe('UNSAFE');
    expect((await espctl('fleet restore --yes', folder)).outcome).toBe('confirmed');
    expect([filesOf(device), device.settings]).toEqual([files, settings]);
    expect((await espctl('fleet restore', folder)).outcome).toBe('unchanged');
  });

  test('a replacement keeps its own network, host name and client id', async () => {
    const { device, espctl, folder } = await backedUp();
    await device.stop();
    const spare = await started(new VirtualWled(newMac()));
    spare.settings.nw.ins[0].ssid = 'Workshop';
    const { nw, id, if: interfaces } = structuredClone(spare.settings);
    expect((await espctl(`fleet restore --replace it -d ${spare.address} --yes`, folder)).outcome).toBe('confirmed');
    const own = { nw, id: { mdns: id.mdns, name: 'Stairs' }, if: { mqtt: { cid: interfaces.mqtt.cid } } };
    expect(spare.settings).toMatchObject({ ...own, def: { bri: 33 } });
    expect(filesOf(spare)).toEqual(filesOf(device));
  });

  test.each([
    ['broken', '{"0":{},"1":{"n":"Eve'],
    ['in Windows-1252', Buffer.from('{"1":{"n":"Café"}}', 'latin1')],
    ['swapped for the settings', JSON.stringify(defaultSettings('020000000001'))],
  ])('a presets file that is %s is not uploaded', async (_, text) => {
    const { device, espctl, folder, presets } = await backedUp();
    writeFileSync(presets, text);
    expect((await espctl('fleet restore --yes', folder)).error.code).toBe('BAD_INPUT');
    expect(device.requests.filter(({ path }) => path === '/upload')).toEqual([]);
  });

  test('a presets file from an editor is uploaded as WLED can search it, and a cfg.json beside it is not', async () => {
    const { device, espctl, folder, presets } = await backedUp();
    writeFileSync(presets, `\uFEFF${JSON.stringify({ 0: {}, 4: { n: 'Café' } }, null, 2).replaceAll('\n', '\r\n')}`);
    writeFileSync(join(folder, 'it.files', 'cfg.json'), '{}');
    expect((await espctl('fleet restore', folder)).error.message).toContain('erase the presets Evening, Party');
    expect((await espctl('fleet restore --yes', folder)).stderr).toContain('cfg.json');
    expect([`${device.files.get('presets.json')}`, device.files.has('cfg.json')]).toEqual([
      '{"0":{},"4":{"n":"Café"}}',
      false,
    ]);
  });

  test('a damaged presets file is saved byte for byte, with a warning', async () => {
    const { device, espctl, folder, presets } = await backedUp();
    const damaged = Buffer.from('{"0":{},"1":{"n":"\xff\0', 'latin1');
    device.files.set('presets.json', damaged);
    expect((await espctl('fleet backup', folder)).stderr).toContain('damaged');
    expect(readFileSync(presets)).toEqual(damaged);
  });

  test("a usermod's secrets stay out of the backup", async () => {
    const { device, espctl, folder } = await backedUp();
    device.settings.um = { WireGuard: { pem: 'private-key', psk: 'shared-key', port: 51820 } };
    await espctl('fleet backup', folder);
    const text = readFileSync(join(folder, 'it.backup.yaml'), 'utf8');
    expect([text.includes('51820'), text.includes('private-key'), text.includes('shared-key')]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

describe.runIf(hasPeers('mosquitto'))('the broker', () => {
  test('is set only when it is asked for, and a fleet file moves the device to another', async () => {
    const [first, second] = await Promise.all([startMosquitto(), startMosquitto({ users: { house: 'pass-word' } })]);
    const device = await started(virtualStairs(newMac()));
    const espctl = newHome({ BROKER_PASSWORD: 'pass-word' });
    await espctl('mqtt use', first.url);
    await espctl(`adopt ${device.address} --kind wled --name it`);
    expect(device.requests.filter(({ method }) => method === 'POST')).toEqual([]);

    expect((await espctl(`adopt ${device.address} --broker ${first.url} --client-id wled/stairs`)).outcome).toBe(
      'confirmed',
    );
    expect([await (await first.spy()).heard('wled/stairs/status'), device.boots]).toEqual(['online', 1]);

    const broker = { url: `mqtt://house@127.0.0.1:${second.port}`, password: { fromEnv: 'BROKER_PASSWORD' } };
    const file = fleetFile({ broker, devices: { it: {} } });
    expect(await espctl('fleet apply --yes', file)).toMatchObject({ outcome: 'confirmed' });
    const spy = await second.spy('#', { username: 'house', password: 'pass-word' });
    expect([await spy.heard('wled/stairs/status'), device.settings.light.gc.col]).toEqual(['online', 2.8]);
    expect((await espctl('fleet plan', file)).outcome).toBe('unchanged');

    await spy.publish('wled/all/api', '{"on":false}', true);
    expect((await espctl('doctor it')).stdout).toContain('wled/all/api');
  });

  test('is joined when its stored settings still wait for a restart', async () => {
    const [first, second] = await Promise.all([startMosquitto(), startMosquitto()]);
    const { device, espctl } = await adopted(virtualStairs(newMac()), '--broker', first.url, '--client-id', 'stairs');
    device.settings.if.mqtt.port = second.port;
    const move = async () => (await espctl(`adopt ${device.address} --broker ${second.url} --move`)).outcome;
    expect([await move(), device.boots]).toEqual(['confirmed', 2]);
    expect(await (await second.spy()).heard('stairs/status')).toBe('online');
    expect([await move(), device.boots]).toEqual(['unchanged', 2]);
  });

  test('with a login that espctl does not know is no obstacle to a restore', async () => {
    const device = virtualStairs(newMac());
    const { port } = await startMosquitto({ users: { lamp: 'its-own' } });
    Object.assign(device.settings.if.mqtt, { en: true, broker: '127.0.0.1', port, user: 'lamp', psk: 'its-own' });
    const { espctl } = await adopted(device);
    const folder = scratchFolder();
    await espctl('fleet backup', folder);
    expect(await espctl('fleet restore', folder)).toMatchObject({ outcome: 'unchanged' });
  });

  test('is refused when WLED would cut its topic short', async () => {
    const { url } = await startMosquitto();
    const { device, espctl, posted } = await oneSegment();
    const { error } = await espctl(`adopt ${device.address} --broker ${url} --client-id ${'x'.repeat(33)}`);
    expect([error.code, posted('/json/cfg')]).toEqual(['BAD_INPUT', []]);
  });
});
