import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { cellsOf, newHouse, started } from './support.js';

const SETTINGS = {
  switch: { child_lock: false },
  number: { offset: 0 },
  select: { security_protocol: 'auto' },
  text: { greeting: 'hello' },
  date: { holiday: '2026-01-01' },
  time: { wake_up: '07:00:00' },
  datetime: { next_service: '2026-01-01 07:00:00' },
};
const CHANGES = [
  'date.holiday=2028-02-29',
  'datetime.next_service=2027-03-31T18:45',
  'number.offset=-2.3',
  'select.security_protocol=security+ 2.0',
  'switch.child_lock=on',
  'text.greeting=007',
  'time.wake_up=6:05',
];

describe.runIf(hasStockEsphome())("ESPHome's host build", () => {
  let node, witness, espctl;

  async function adopted() {
    const house = newHouse();
    await house.adopt('stock', `esphome://${node.address}`);
    return house;
  }

  beforeAll(async () => {
    node = await startStockEsphome();
    [witness, espctl] = await Promise.all([node.witness(), adopted()]);
  });

  test('its settings hold no lock, button, restart switch or password', async () => {
    expect((await espctl.json('config', 'get', '--show-secrets')).result.data).toEqual(SETTINGS);
  });

  test('changed settings are found by `fleet plan`, and put back by `restore`', async () => {
    const folder = scratchFolder();
    const fleet = join(folder, 'fleet.yaml');
    expect(await espctl('fleet', 'export', '--output', fleet)).toMatchObject({ code: 0, stdout: '' });
    expect(parse(readFileSync(fleet, 'utf8')).devices.stock.settings).toEqual(SETTINGS);
    const { data } = (await espctl.json('fleet', 'backup', folder)).result;
    expect(data.omitted.toSorted()).toEqual(['its YAML file', 'lock/Front Door', 'text/Passphrase']);
    expect(readFileSync(data.file, 'utf8')).not.toContain('open-sesame');
    expect((await espctl('fleet', 'plan', fleet)).code).toBe(0);

    expect((await espctl.json('config', 'set', ...CHANGES)).result).toMatchObject({ outcome: 'confirmed' });
    expect((await espctl.json('config', 'set', ...CHANGES)).result).toMatchObject({ outcome: 'unchanged' });
    await witness.sees('Greeting', { state: '007' });
    await witness.sees('Child Lock', { state: true });
    await espctl('entity', 'set', 'Front Door', 'lock');
    const plan = await espctl.json('fleet', 'plan', fleet);
    expect(plan.code).toBe(6);
    expect(plan.result.data.changes.map(({ key }) => key)).toEqual(
      CHANGES.map((one) => `settings.${one.split('=')[0]}`),
    );
    expect(plan.result.data.changes).toContainEqual({ key: 'settings.number.offset', from: -2.3, to: 0 });

    const changed = scratchFolder();
    await espctl('fleet', 'backup', changed);
    expect((await espctl.json('fleet', 'restore', folder)).result).toMatchObject({ outcome: 'confirmed' });
    await witness.sees('Offset %', { state: 0 });
    await witness.sees('Security+ protocol', { state: 'auto' });
    await witness.sees('Child Lock', { state: false });
    await witness.sees('Wake Up', { hour: 7, minute: 0 });
    expect((await espctl('fleet', 'plan', fleet)).code).toBe(0);
    expect(witness.latest('Front Door').state).toBe(1);
    expect(node.bootCount()).toBe(1);

    expect((await espctl.json('fleet', 'restore', changed)).result).toMatchObject({ outcome: 'confirmed' });
    await witness.sees('Greeting', { state: '007' });
    expect((await espctl.json('fleet', 'apply', fleet)).result).toMatchObject({ outcome: 'confirmed' });
    expect((await espctl.json('config', 'get')).result.data).toEqual(SETTINGS);
  });

  test.for([
    [['number.offset=11'], '10'],
    [['number.ofset=1'], 'Did you mean "offset"'],
    [['select.security_protocol=none'], 'auto'],
    [['date.holiday=2027-02-30'], 'holiday'],
    [[`text.greeting=${'é'.repeat(11)}`], '20 bytes'],
    [['--unset', 'number.offset'], 'cannot be removed'],
    [['--force', 'lock.front_door=unlock'], 'no setting'],
    [['--force', 'switch.reboot=true'], 'no setting'],
  ])('config set %j is refused, and changes nothing', async ([words, text]) => {
    const refused = await espctl('config', 'set', 'switch.child_lock=on', ...words);
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(text) });
    expect((await espctl('config', 'get', 'switch.child_lock')).stdout).toBe('false\n');
  });

  test('a restore keeps a setting that the backup lacks, and names the line of one that the node has lost', async () => {
    const folder = scratchFolder();
    const { file } = (await espctl.json('fleet', 'backup', folder)).result.data;
    const backup = readFileSync(file, 'utf8');
    writeFileSync(file, backup.replace(/ +text:\n.*\n/, '').replace('offset: 0', 'offset: 2'));
    expect((await espctl.json('fleet', 'restore', folder)).result.data.changes).toEqual([
      { key: 'settings.number.offset', from: 0, to: 2 },
    ]);
    writeFileSync(file, backup.replace('offset:', 'gone:'));
    const { code, stderr } = await espctl('fleet', 'restore', folder);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/stock\.backup\.yaml, line \d+.*number\.gone/)]);
    expect(stderr).not.toContain('--force');
  });

  test('a setting for a group goes to the devices that have it', async () => {
    const [house, garage] = await Promise.all([adopted(), started(new VirtualWebNode())]);
    await house.adopt('garage', `http://${garage.address}`);
    await house.adopt('hall', (await started(new VirtualSmokeDetector().device)).address);
    const outcomes = async (...argv: string[]) => {
      const { code, results } = await house.json('config', ...argv, '-d', 'all');
      return [code, Object.fromEntries(results.map(({ device, outcome }) => [device, outcome]))];
    };
    expect(await outcomes('set', 'number.offset=1')).toEqual([
      0,
      { stock: 'confirmed', garage: 'skipped', hall: 'skipped' },
    ]);
    expect(await outcomes('set', 'number.offset=99')).toEqual([
      2,
      { stock: 'failed', garage: 'skipped', hall: 'skipped' },
    ]);
    expect((await outcomes('get', 'number.nothing'))[0]).toBe(2);

    await garage.stop();
    const onHall = [0, { stock: 'skipped', garage: 'skipped', hall: 'confirmed' }];
    expect(await outcomes('set', '--file', scratchFile('hall.yaml', 'inputs: [{index: 3, invert: true}]'))).toEqual(
      onHall,
    );
    expect((await house.json('config', 'get')).result).toMatchObject({ device: 'hall', ok: true });
  });

  test('its outputs are the switches that are no settings, by name or index', async () => {
    expect(cellsOf((await espctl('output', 'list', 'stock')).stdout)).toEqual([
      ['INDEX', 'NAME', 'STATE', 'TYPE'],
      ['1', 'Downstairs/Heater', 'off', 'relay'],
      ['2', 'Pump', 'off', 'relay'],
      ['3', 'Stuck', 'off', 'relay'],
      ['4', 'Upstairs/Heater', 'off', 'relay'],
    ]);
    expect((await espctl('output', 'on', 'pump')).stdout).toContain('output 2 (Pump) on (confirmed)');
    await witness.sees('Pump', { state: true });
    expect((await espctl.json('output', 'on', '2')).result.outcome).toBe('unchanged');
    expect((await espctl.json('output', 'toggle', '2')).result).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'off' },
    });
    await witness.sees('Pump', { state: false });
    expect((await espctl.json('output', 'off', 'Stuck')).result.outcome).toBe('sent');
    for (const name of ['Heater', 'Reboot', '5']) expect((await espctl('output', 'on', name)).code).toBe(2);
  });

  test('`on --for` says that espctl keeps the time, and switches off at the end', async () => {
    const { result, stderr } = await espctl.json('output', 'on', 'Upstairs/Heater', '--for', '300ms');
    expect(stderr).toContain('must keep running for 300ms');
    expect(result).toMatchObject({ outcome: 'confirmed', data: { state: 'off', forMs: 300, timedBy: 'espctl' } });
    await expect.poll(() => witness.history('Upstairs/Heater').map(({ state }) => state)).toEqual([false, true, false]);
  });

  test('`on --for` switches off when it is stopped', async () => {
    const running = newEspctl({ ESPCTL_HOME: espctl.home }).start(
      'output',
      'on',
      'Pump',
      '--for',
      '1h',
      '--timeout',
      '30s',
    );
    await witness.sees('Pump', { state: true });
    expect((await running.stop('SIGTERM')).code).toBe(143);
    await witness.sees('Pump', { state: false });
  });
});
