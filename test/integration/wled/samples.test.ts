import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hasSamples, sampleNames, samplePath } from '../../support/samples.js';
import { scratchFolder } from '../../support/scratch.js';
import { httpServer } from '../../support/servers.js';
import { newHome } from './rig.js';

const bytesOf = (name: string) => readFileSync(samplePath('wled', name));
const [SETTINGS, MATRIX_PRESETS, PRESETS] = [
  'cfg-0.14.0-b1-matrix.json',
  'presets-0.14.0-b1-matrix.json',
  'more/presets.json',
];

/** Adopts a server that answers with recorded replies. */
async function replaying(name: string, presets = PRESETS) {
  const { state, info } = JSON.parse(`${bytesOf(name)}`);
  const replies = {
    '/json': bytesOf(name),
    '/json/si': JSON.stringify({ state, info }),
    '/json/info': JSON.stringify(info),
    '/json/cfg': bytesOf(SETTINGS),
    '/presets.json': bytesOf(presets),
  };
  const { address } = await httpServer(({ url }, response) =>
    response.writeHead(replies[url] ? 200 : 404).end(replies[url]),
  );
  const espctl = newHome();
  expect(await espctl(`adopt ${address} --name it`)).toMatchObject({ data: { kind: 'wled' } });
  await espctl('device use it');
  return espctl;
}

const HALF = { light: 'main', state: 'on', brightness: 50.2 };
const AMBER = [{ ...HALF, color: { r: 255, g: 160, b: 0 }, colorMode: 'rgb', effect: 'none' }];
const RECORDINGS = {
  'json-0.14.4.json': ['0.14.4', AMBER],
  'json-0.15.0.json': ['0.15.0', AMBER],
  'more/json-0.15.3.json': ['0.15.3', AMBER],
  'json-0.15.4.json': ['0.15.4', AMBER],
  'json-16.0.0.json': ['16.0.0', AMBER],
  'json-0.15.0-b3-cct.json': [
    '0.15.0-b3',
    [{ brightness: 100, colorMode: 'rgbct', colorBrightness: 0, white: 100, kelvin: 3596, preset: 'Preset 2' }],
  ],
  'more/json-rgbw-edited.json': [
    '0.99.0b1',
    [{ ...HALF, colorMode: 'rgbw', color: { r: 255, g: 0, b: 0 }, white: 54.5 }],
  ],
  'more/json-0.14.4-two-segments.json': [
    '0.14.4',
    [
      HALF,
      { light: 'Ceiling', brightness: 100, color: { r: 127, g: 172, b: 255 }, effect: 'none' },
      { light: 'Segment 1', color: { r: 255, g: 170, b: 0 }, effect: 'Wipe', palette: '* Random Cycle' },
    ],
  ],
};

describe.runIf(hasSamples)('replies recorded from real devices', () => {
  test('each has a test', () => {
    const names = [...sampleNames('wled', '.json'), ...sampleNames('wled/more', '.json').map((name) => `more/${name}`)];
    expect(names.sort()).toEqual([...Object.keys(RECORDINGS), SETTINGS, MATRIX_PRESETS, PRESETS].sort());
  });

  test.each(Object.entries(RECORDINGS))('%s', async (name, [version, lights]) => {
    const espctl = await replaying(name);
    const { info, effects } = JSON.parse(`${bytesOf(name)}`);
    const health = { firmware: { version }, rssi: info.wifi.rssi, uptimeSeconds: info.uptime };
    expect((await espctl('status')).data).toMatchObject(health);
    expect((await espctl('light status')).results.map(({ data }) => data)).toMatchObject(lights);
    const { data } = await espctl('light effect');
    expect(data.effects).toEqual(effects.filter((effect) => effect !== 'RSVD'));
    expect(data.presets).toEqual(['Preset 1', 'Preset 2', 'Playlist 1', 'Playlist 2']);
    expect((await espctl('entity list')).code).toBe(0);
  });

  test('the backup of a matrix is saved whole, and restores to no change', async () => {
    const espctl = await replaying('json-0.14.4.json', MATRIX_PRESETS);
    expect((await espctl('config get hw.led.matrix.pw')).data.value).toBe(32);
    expect((await espctl('light effect')).data.presets).toEqual(['Scrolling Text']);
    const folder = scratchFolder();
    expect((await espctl('fleet backup', folder)).outcome).toBe('confirmed');
    expect(readFileSync(join(folder, 'it.files', 'presets.json'))).toEqual(bytesOf(MATRIX_PRESETS));
    expect((await espctl('fleet restore', folder)).outcome).toBe('unchanged');
  });
});
