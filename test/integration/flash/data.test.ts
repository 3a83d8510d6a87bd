import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildLittleFs } from '../../../src/formats/filesystem/littlefs.js';
import { buildSpiffs } from '../../../src/formats/filesystem/spiffs.js';
import { readDataFolder } from '../../../src/services/flash/data-folder.js';
import { newEspctl } from '../../support/cli.js';
import { sampleNames, samplePath } from '../../support/samples.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { never } from '../../support/wait.js';
import { factoryImage, md5, noise } from './images.js';
import { hasSerialPeers, mountLittleFs, startBoard } from './rig.js';

const espctl = newEspctl();
const NET = '{"version":1}';
/** Of what mkspiffs makes of /net.json with that text, in 64 KiB. */
const MKSPIFFS_MD5 = 'd2be9b680d2a308974fec4eeb109d50c';

function folderOf(files: Record<string, string | Buffer | object>) {
  const folder = scratchFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content.constructor === Object ? JSON.stringify(content) : content);
  }
  return folder;
}

/** The files as they would be written, parsed as strictly as munet parses them. */
async function prepared(files: Parameters<typeof folderOf>[0]) {
  const warnings: string[] = [];
  const session = { signal: never, ui: { warn: (text: string) => warnings.push(text) } };
  const written = await readDataFolder(session, folderOf(files), false);
  const parsed = Object.fromEntries(written.map(({ path, content }) => [path, JSON.parse(content.toString())]));
  return { net: parsed['net.json'], mqtt: parsed['mqtt.json'], warnings: warnings.join('\n') };
}

describe.runIf(hasSerialPeers())('file systems', () => {
  test.each([4096, 8192])('littlefs mounts folders, and files of many sizes, in blocks of %i', async (block) => {
    const sizes = [0, 1, block, block + 1, 2 * block - 4, 2 * block - 3, 150_000];
    const paths = ['a', 'ab', 'www/index.html', 'www/img/größe.png', 'www/z', 'x/y/z', 'n'.repeat(31)];
    const files = paths.map((path, index) => ({ path, content: noise(sizes[index], path) }));
    const expected = Object.fromEntries(files.map(({ path, content }) => [`/${path}`, md5(content)]));
    expect(await mountLittleFs(buildLittleFs(files, 0x60000, block), block)).toEqual(expected);
  });

  test('an ESP32 gets the SPIFFS image that mkspiffs makes, in the partition of its own table', async () => {
    const board = await startBoard('esp32', factoryImage());
    const flashed = await espctl(
      'flash',
      '--data',
      folderOf({ 'net.json': NET, '.DS_Store': 'x' }),
      '-p',
      board.port,
      '-y',
    );
    expect(flashed.code, flashed.stderr).toBe(0);
    expect(md5((await board.flash()).subarray(0x290000, 0x2a0000))).toBe(MKSPIFFS_MD5);
  });

  test('an ESP32-C3 gets LittleFS, in the partition of the image that comes with it', async () => {
    const board = await startBoard('esp32c3');
    const image = scratchFile('c3.bin', factoryImage({ chip: 'ESP32-C3' }));
    await espctl('flash', image, '--data', folderOf({ 'net.json': NET }), '-p', board.port, '-y');
    const volume = (await board.flash()).subarray(0x290000, 0x2a0000);
    expect(await mountLittleFs(volume, 4096)).toEqual({ '/net.json': md5(NET) });
  });

  test('an ESP8266 needs its layout', async () => {
    const board = await startBoard('esp8266');
    const args = ['flash', '--data', folderOf({ 'net.json': NET }), '-p', board.port, '-y'];
    const refused = await espctl(...args);
    const flashed = await espctl(...args, '--layout', '4m1m');

    expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining('--layout')]);
    expect([flashed.code, flashed.stderr]).toEqual([0, expect.stringContaining('wipes stored settings')]);
    const volume = (await board.flash()).subarray(0x300000, 0x3fa000);
    expect(await mountLittleFs(volume, 8192)).toEqual({ '/net.json': md5(NET) });
  });
});

test('a long SPIFFS file is found through all its index pages', () => {
  const content = noise(251 * (103 + 124 + 5));
  const image = buildSpiffs([{ path: 'big', content }], 0x20000);
  const pages = Array.from({ length: 512 }, (_, page) => image.subarray(page * 256, page * 256 + 256));
  const indexes = pages.filter((page, number) => number % 16 > 0 && page.readUInt16LE(0) === 0x8001);
  const listed = indexes.flatMap((page, span) =>
    Array.from({ length: [103, 124, 5][span] }, (_, slot) => pages[page.readUInt16LE((span ? 8 : 49) + slot * 2)]),
  );
  expect(indexes.map((page) => page.readUInt16LE(2))).toEqual([0, 1, 2]);
  expect(md5(Buffer.concat(listed.map((page) => page.subarray(5))))).toBe(md5(content));
});

test.each([
  ['LittleFS', (files) => buildLittleFs(files, 0x10000, 4096)],
  ['SPIFFS', (files) => buildSpiffs(files, 0x10000)],
])('%s refuses too much, and a name that is too long', (_, build) => {
  expect(() => build([{ path: 'big', content: Buffer.alloc(0x10000) }])).toThrow('do not fit');
  expect(() => build([{ path: 'n'.repeat(32), content: Buffer.alloc(1) }])).toThrow('too long');
});

describe("muwerk's settings files", () => {
  test('the four keys that its README misspells are put right', async () => {
    const { net, mqtt, warnings } = await prepared({
      'net.json': { deviceID: 'a', mode: 'station', hostnam: 'b', station: { rebootonFailure: false } },
      'mqtt.json': { host: 'broker', user: 'me', alwaysRetain: true },
    });
    expect(net).toEqual({ deviceid: 'a', mode: 'station', hostnam: 'b', station: { rebootOnFailure: false } });
    expect(mqtt).toEqual({ host: 'broker', username: 'me', alwaysRetained: true });
    expect(warnings).toContain('"hostnam" is not read by munet. Did you mean "hostname"?');
  });

  test('a file as Notepad saves it, with a trailing comma and a bare password, becomes strict JSON', async () => {
    const text = '\ufeff{\r\n "mode": "both",\r\n "station": {"SSID": "Café", "password": 12345678901234567890,},\r\n}';
    const { net } = await prepared({ 'net.json': Buffer.from(text, 'utf16le') });
    expect(net).toEqual({ mode: 'both', station: { SSID: 'Café', password: '12345678901234567890' } });
  });

  test('stray spaces go, except from a network name and a password', async () => {
    const station = { SSID: 'Home ', password: ' secret12' };
    const { net } = await prepared({ 'net.json': { mode: ' Station', hostname: 'lamp ', station } });
    expect(net).toEqual({ mode: 'station', hostname: 'lamp', station });
  });

  test('a file in Windows-1252 becomes UTF-8', async () => {
    const { net } = await prepared({ 'net.json': Buffer.from('{"ap":{"SSID":"Café"}}', 'latin1') });
    expect(net).toEqual({ ap: { SSID: 'Café' } });
  });

  test.each([
    [[{ timeserver: 'time' }, { dstrules: 'CET-1' }, { mqttserver: 'broker' }]],
    [{ ntp: { server: 'time', dstrules: 'CET-1' }, mqtt: { server: 'broker' } }],
  ])('the old format is migrated, with services as %j', async (services) => {
    const old = { SSID: 'Home', password: 'secret12', hostname: 'lamp', friendlyname: 'Lamp', services };
    const { net, mqtt, warnings } = await prepared({ 'net.json': old });
    expect(net).toEqual({
      version: 1,
      mode: 'station',
      hostname: 'lamp',
      station: { SSID: 'Home', password: 'secret12' },
      services: { ntp: { host: ['time'], dstrules: 'CET-1' } },
    });
    expect(mqtt).toEqual({ host: 'broker', alwaysRetained: true });
    expect(warnings).toContain('"friendlyname" is dropped');
  });

  test.each([
    [{ 'net.json': { hostname: `a-\${hostname}` } }, `contains \${hostname}`],
    [{ 'mqtt.json': { lastWillTopic: `\${mac}/gone` } }, 'no placeholder'],
    [{ 'net.json': { mode: 'off' } }, 'must be "station"'],
    [{ 'net.json': { station: { address: '10.0.0.2' } } }, 'needs a "netmask"'],
    [{ 'net.json': { services: { dns: { host: ['router'] } } } }, 'is not an IP address'],
    [{ 'mqtt.json': '{\n"port": 70000}' }, 'line 2, column 1: "port" must be a whole number'],
    [{ 'net.json': '{"SSID", "Home"}' }, 'line 1'],
    [{ '.hidden': 'x' }, 'contains no files'],
  ])('%j is refused', async (files, cause) => {
    await expect(prepared(files)).rejects.toThrow(cause);
  });

  test.each([
    [{ 'net.json': { station: { SSID: 'Home' } } }, 'opens an access point'],
    [{ 'mqtt.json': { port: 1883 } }, 'MQTT stays off'],
    [{ 'mqtt.json': { host: 'my-mqtt-server-hostname' } }, "value from munet's example"],
    [{ 'net-default.json': {} }, 'Rename it'],
  ])('%j draws a warning', async (files, warning) => {
    expect((await prepared(files)).warnings).toContain(warning);
  });

  test.each(sampleNames('munet', '.json'))('the sample %s', async (name) => {
    const isNet = name.startsWith('net');
    const reading = prepared({ [isNet ? 'net.json' : 'mqtt.json']: readFileSync(samplePath('munet', name)) });
    if (name.includes('broken')) await expect(reading).rejects.toThrow('line 13');
    else if (isNet) expect((await reading).net).toMatchObject({ version: 1, station: { SSID: 'my-network-SSID' } });
    else expect((await reading).mqtt.host).toEqual(expect.any(String));
  });
});
