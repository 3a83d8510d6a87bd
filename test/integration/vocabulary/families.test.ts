import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { startStockBridge } from '../../../src/demo/comfoair/stock-bridge.js';
import { VentilationUnit } from '../../../src/demo/comfoair/unit.js';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { VirtualSensor } from '../../../src/demo/proximity/sensor.js';
import { VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { runInProcess } from '../../conformance/faults/in-process.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { newMac, startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { cellsOf, newHouse, started } from './support.js';

const PHONE = '02:11:22:33:44:55';

describe.runIf(hasPeers('mosquitto'))('a house of several families', () => {
  const espctl = newHouse();
  const [unit, garage, plug] = [new VentilationUnit(), new VirtualWebNode(), new VirtualSonoff()];
  const board = new VirtualSmokeDetector({ outputs: [{ index: 7, type: 'timer', timerSeconds: 60 }] });
  const sensor = new VirtualSensor(newMac(), { [PHONE]: () => -15 });

  beforeAll(async () => {
    const { url } = await startMosquitto();
    garage.entities.push(
      { domain: 'sensor', name: 'Frost', state: { value: -3.5, state: '-3.5 °C' } },
      { domain: 'text_sensor', name: 'Home?', state: { value: '=1+1', state: '=1+1' } },
    );
    const bridge = await startStockBridge(unit, { broker: url, prefix: 'attic' });
    const announcing = setInterval(() => unit.announce(), 200);
    for (const device of [garage, plug, board.device, sensor]) await device.start();
    afterFile(() => clearInterval(announcing));
    for (const device of [garage, plug, board.device, sensor, bridge]) afterFile(() => device.stop());
    await startMuwerk({ broker: url, client: 'porch' });
    await Promise.all([
      espctl.adopt('garage', `http://${garage.address}`),
      espctl.adopt('plug', plug.address),
      espctl.adopt('hall', board.device.address, '--broker', url),
      espctl.adopt('wand', sensor.device.address),
      espctl.adopt('shelf', (await startOxrs()).address),
      espctl.adopt('porch', 'porch', '--kind', 'muwerk', '--broker', url),
      espctl.adopt('attic', 'attic', '--kind', 'comfoair', '--broker', url),
    ]);
    await runInProcess(['proximity', 'label', PHONE, 'phone'], { ESPCTL_HOME: espctl.home });
  });

  test('`entity list --csv` has every device, and is safe in a spreadsheet', async () => {
    const { code, stdout, stderr } = await espctl('entity', 'list', '-d', 'all', '--csv');
    expect([code, stderr]).toEqual([0, '']);
    const [head, ...rows] = parse(stdout);
    expect(head).toEqual(['device', 'domain', 'name', 'value', 'unit', 'device_class']);
    expect(rows).toEqual(
      expect.arrayContaining([
        ['garage', 'sensor', 'Frost', '-3.5', '°C', ''],
        ['garage', 'text_sensor', 'Home?', "'=1+1", '', ''],
        ['plug', 'switch', 'Output 1', 'off', '', ''],
        ['hall', 'switch', 'Output 47', 'off', '', ''],
        ['hall', 'binary_sensor', 'Port 16', '', '', 'smoke'],
        ['wand', 'binary_sensor', 'phone', expect.stringMatching(/^(on|off)$/), '', 'presence'],
        ['shelf', 'light', 'strip1', '', '', ''],
        ['porch', 'light', 'led', 'off', '', ''],
        ['attic', 'sensor', 'outdoor_air_temp', expect.stringMatching(/^-?[\d.]+$/), '°C', 'temperature'],
      ]),
    );
  });

  test('`entity get` takes names and globs, and a real name wins over a glob', async () => {
    const get = async (...names: string[]) => cellsOf((await espctl('entity', 'get', ...names, '-d', 'garage')).stdout);
    expect(await get('Home?')).toEqual([['=1+1']]);
    expect(await get('Frost', 'zone_*', 'frost')).toEqual([
      ['Frost', '-3.5'],
      ['Zone 1', 'off'],
    ]);
    expect(await get('s*')).toEqual([['Security+ protocol', 'auto']]);
    expect((await get('sensor/*')).map(([name]) => name)).toEqual(['Température', 'WiFi Signal %', 'Frost']);
    expect((await espctl.json('entity', 'get', 'Fr*', 'Zone 1', '-d', 'garage')).results).toMatchObject([
      { device: 'garage', data: { name: 'Frost', value: -3.5, unit: '°C' } },
      { device: 'garage', data: { name: 'Zone 1', value: 'off' } },
    ]);
    expect((await espctl('entity', 'get', 'Frost', 'Thaw', '-d', 'garage')).code).toBe(2);
  });

  test('a group names each device, and skips those that lack the entity', async () => {
    const { code, stdout, stderr } = await espctl('entity', 'get', 'Frost', 'Output 1', '-d', 'garage*', '-d', 'p*');
    expect([code, cellsOf(stdout)]).toEqual([
      0,
      [
        ['garage', 'Frost', '-3.5'],
        ['plug', 'Output 1', 'off'],
      ],
    ]);
    expect(stderr).toContain('Skipped 1 device');
    expect(cellsOf((await espctl('entity', 'get', 'Frost', '-d', 'kind:esphome')).stdout)).toEqual([
      ['garage', '-3.5'],
    ]);
    expect((await espctl('entity', 'list', '-d', 'kind:sonoff')).stdout).toMatch(/^plug /m);
    for (const names of [['Thaw'], ['Output 1', 'Thaw']]) {
      expect(await espctl('entity', 'get', ...names, '-d', 'p*')).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('"Thaw"'),
      });
    }
  });

  test('with no --device, the only device with entities of its own is still the one', async () => {
    expect(await espctl('entity', 'get', 'Frost')).toEqual({
      code: 0,
      stdout: '-3.5\n',
      stderr: expect.stringContaining('Using garage'),
    });
    expect((await espctl.json('output', 'on', '1')).result.error.code).toBe('NO_DEVICE');
  });

  test('outputs are listed and switched across families, skipping devices without the one named', async () => {
    const { results } = await espctl.json('output', 'list', '-d', 'all');
    const counts = results.flatMap(({ device, data }) => (data ? [[device, data.outputs.length]] : []));
    expect(Object.fromEntries(counts)).toEqual({ garage: 1, plug: 1, hall: 32 });
    const { code, stdout, stderr } = await espctl('output', 'toggle', 'compressor', '-d', 'all');
    expect([code, stdout]).toEqual([0, expect.stringContaining('garage: output 1 (Compressor) on (confirmed)')]);
    expect(stderr).toContain('Skipped 2 devices');
    expect((await espctl('output', 'on', 'Kettle', '-d', 'all')).code).toBe(2);
    expect((await espctl('entity', 'set', 'Output 1', 'on', '-d', 'plug')).stderr).toContain('`espctl output`');
  });

  test("`on --for` uses an output's own timer if it is that long, and refuses to outlast it", async () => {
    const onFor = (duration: string, ...more: string[]) =>
      espctl.json('output', 'on', '7', '--for', duration, '-d', 'hall', ...more);
    expect((await onFor('2m')).result.error.message).toContain('switches itself off after 60s');
    expect((await onFor('30s', '--dry-run')).result.data.wouldSend.at(-1)).toMatch(/^after 30s: .*"off"/);
    expect(board.on.has(7)).toBe(false);
    expect((await onFor('100ms')).result).toMatchObject({ outcome: 'confirmed', data: { state: 'off' } });
    expect((await onFor('1m')).result.data).toMatchObject({ state: 'on', timedBy: 'device' });
  });
});

test('an export brings the proximity labels and the ESPHome settings to a new machine', async () => {
  const [espctl, elsewhere, file] = [newHouse(), newHouse(), join(scratchFolder(), 'fleet.yaml')];
  await espctl.adopt('garage', `http://${(await started(new VirtualWebNode())).address}`);
  await runInProcess(['proximity', 'label', PHONE, 'phone'], { ESPCTL_HOME: espctl.home });
  expect((await espctl('fleet', 'export', '-o', file)).code).toBe(0);
  await espctl('entity', 'set', 'Security+ protocol', 'Security+ 1.0');
  expect((await elsewhere.json('fleet', 'plan', file)).results.flatMap(({ data }) => data.changes)).toEqual(
    expect.arrayContaining([
      { key: 'settings.select.security_protocol', from: 'Security+ 1.0', to: 'auto' },
      { key: `labels.${PHONE}`, to: 'phone' },
    ]),
  );
  expect((await elsewhere('fleet', 'apply', file)).code).toBe(0);
  expect((await elsewhere('fleet', 'export')).stdout).toBe(readFileSync(file, 'utf8'));
});

describe.runIf(hasPeers('mosquitto'))('an ESPHome node that is known only through the broker', () => {
  const topics = { stat_t: '~/state', cmd_t: '~/command' };
  const entities = [
    { domain: 'switch', config: topics, state: { state: 'OFF' }, after: { state: 'ON' } },
    {
      domain: 'number',
      config: { ...topics, entity_category: 'config', min: 0, max: 9, step: 0.1 },
      state: { state: '1.000000' },
      after: { state: '2.300000' },
    },
  ];

  async function adopted(discovery: boolean) {
    const [espctl, { url }] = [newHouse(), await startMosquitto()];
    const node = await startMqttNode(url, 'shed', entities, { discovery });
    await espctl.adopt('shed', 'shed', '--kind', 'esphome', '--broker', url);
    return { espctl, node };
  }

  test('has settings and outputs', async () => {
    const { espctl, node } = await adopted(true);
    expect((await espctl.json('config', 'get')).result.data).toEqual({ number: { it: 1 } });
    expect((await espctl.json('config', 'set', 'number.it=2.3')).result.outcome).toBe('confirmed');
    expect((await espctl.json('output', 'toggle', 'it')).result).toMatchObject({
      outcome: 'confirmed',
      data: { index: 1, state: 'on' },
    });
    expect(node.commands).toEqual(['number/command 2.3', 'switch/command ON']);
  });

  test('without discovery, its backup says that it holds no settings', async () => {
    const { espctl } = await adopted(false);
    expect((await espctl('fleet', 'backup', scratchFolder())).stdout).toContain('its settings, which MQTT shows only');
  });
});

describe('a relay that is away when its time is up', () => {
  async function switchedOn(...flags: string[]) {
    const [espctl, plug] = [newHouse(), await started(new VirtualSonoff())];
    await espctl.adopt('plug', plug.address);
    let state = 'off';
    // It leaves once it has reported that it is on.
    Object.defineProperty(plug, 'state', {
      set(next) {
        state = next;
      },
      get() {
        if (state === 'on' && !away.hasLeft) setImmediate(() => plug.stop());
        away.hasLeft ||= state === 'on';
        return state;
      },
    });
    const away = {
      plug,
      hasLeft: false,
      state: () => state,
      running: espctl.json('output', 'on', '1', '--for', '100ms', ...flags),
    };
    await until(() => away.hasLeft);
    return away;
  }

  test('is switched off when it is back', async () => {
    const { plug, running, state } = await switchedOn();
    setTimeout(() => plug.start(), 400);
    expect((await running).result).toMatchObject({ outcome: 'confirmed' });
    expect(state()).toBe('off');
  });
});
