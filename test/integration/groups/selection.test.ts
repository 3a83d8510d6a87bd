import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { listDevices } from '../../../src/index.js';
import { forgetDevices } from '../../../src/services/device/devices.js';
import { listHistory } from '../../../src/services/history/history.js';
import { changeLight } from '../../../src/services/light/change.js';
import { fleetStatus } from '../../../src/services/status/status.js';
import { newEspctl, ROOT } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { houseOf, on } from './support.js';

const namesOf = (results) => results.map(({ device }) => device);
const lightOn = (session) => changeLight(session, 'on', {});
let house;
let shed;
let espctl;

beforeAll(async () => {
  shed = await startOxrs();
  house = await houseOf({
    hall: { target: (await startOxrs()).address, tags: ['inside'] },
    nursery: { target: (await startOxrs()).address, tags: ['inside'] },
    shed: { target: shed.address },
  });
  await house.run(on('all'), lightOn);
  espctl = newEspctl({ ESPCTL_HOME: house.home });
});

describe('--exclude', () => {
  test('is on every command that has --device', () => {
    const commands = Object.values(JSON.parse(readFileSync(`${ROOT}/oclif.manifest.json`, 'utf8')).commands);
    expect(commands.filter(({ flags }) => flags.device && !flags.exclude).map(({ id }) => id)).toEqual([]);
  });

  test.each([
    [['all'], ['SHED'], ['hall', 'nursery']],
    [['all'], ['tag:inside'], ['shed']],
    [['all'], ['h*', 'shed'], ['nursery']],
    [['hall', 'shed'], ['shed'], ['hall']],
    [['tag:inside'], ['shed'], ['hall', 'nursery']],
  ])('%j without %j is %j', async (devices, excluded, names) => {
    const before = shed.commands.length;
    expect(namesOf(await house.run({ devices, excluded }, lightOn))).toEqual(names);
    expect(shed.commands.length - before).toBe(names.includes('shed') ? 1 : 0);
  });

  test.each([
    [['all'], 'nursry', '--exclude: No device is called "nursry".'],
    [['all'], 'tag:insde', '--exclude: No device matches'],
    [['all'], '', '--exclude: The device name is empty.'],
    [['all'], '127.0.0.1:1', '--exclude: No selected device is at'],
    [['hall'], 'tag:inside', '--exclude leaves no device.'],
    [undefined, 'hall', '--exclude needs a selection'],
  ])('%j without "%s" is refused before anything is sent', async (devices, selector, message) => {
    const before = shed.commands.length;
    await expect(house.run({ devices, excluded: [selector] }, lightOn)).rejects.toThrow(message);
    expect(shed.commands).toHaveLength(before);
  });

  test('narrows what takes every device by default', async () => {
    const excluded = ['nursery', shed.address];
    expect(namesOf(await house.run({ excluded }, fleetStatus))).toEqual(['hall']);
    const entries = await house.run({ excluded }, (session) => listHistory(session, { limit: 0 }));
    expect(new Set(namesOf(entries))).toEqual(new Set(['hall']));
    expect(await listDevices({ home: house.home, exclude: 'tag:inside' })).toMatchObject([{ name: 'shed' }]);
    const forgotten = await house.run({ excluded, dryRun: true }, (session) => forgetDevices(session, ['all']));
    expect(namesOf(forgotten)).toEqual(['hall']);
  });

  test('applies to a fleet file, as `fleet export --output` writes it', async () => {
    const file = scratchFile('fleet.yaml', '');
    expect(await espctl('fleet', 'export', '--exclude', 'hall', '--output', file)).toMatchObject({
      code: 0,
      stdout: '',
    });
    const { json } = await espctl.json('fleet', 'plan', file, '--exclude', 'hall', '--exclude', 'nursery');
    expect(namesOf(json.results)).toEqual(['shed']);
  });
});

describe('a bare device name', () => {
  test('selects as --device does', async () => {
    expect(new Set(namesOf((await espctl.json('history', 'shed')).json.data))).toEqual(new Set(['shed']));
    expect(namesOf((await espctl.json('light', 'off', 'all', '--exclude', 'hall')).json.results)).toEqual([
      'nursery',
      'shed',
    ]);
  });

  test('is refused beside a flag that excludes --device', async () => {
    const { json } = await espctl.json('proximity', 'list', 'hall', '--pcap', 'hall.pcap');
    expect(json.error).toMatchObject({ code: 'USAGE', message: '--pcap cannot be used with a device.' });
  });
});
