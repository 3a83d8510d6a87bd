import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { withDemo } from '../../../src/demo/demo.js';
import { metricsText } from '../../../src/services/metrics/exposition.js';
import { readMetrics } from '../../../src/services/metrics/metrics.js';
import { statusOf } from '../../../src/services/status/status.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { httpServer } from '../../support/servers.js';
import { newSession } from '../../support/session.js';
import { buildStockProgram, startStockEsphome } from '../../support/stock-esphome.js';
import { startOxrs } from '../../support/virtual.js';
import { PATIENT, startWebNode } from '../monitoring/support.js';
import { CanUnit } from '../ventilation/can-unit.js';
import { expectPromtoolPasses, readingsOf, samplesOf, sensor, sessionWith } from './support.js';

test('the command prints or saves the readings, and an offline device has none', async () => {
  const [node, dead] = [await startWebNode(), await startOxrs()];
  const session = await sessionWith([{ target: `http://${node.address}` }, { target: dead.address, name: 'dead' }]);
  await dead.stop();
  const espctl = newEspctl({ ESPCTL_HOME: session.store.home });

  const printed = await espctl('metrics', 'garage', ...PATIENT);
  expect([printed.code, printed.stderr]).toEqual([0, '']);
  expect(samplesOf(printed.stdout)).toMatchObject({
    'espctl_entity_value{device="garage",entity="Compressor",domain="switch",unit="",device_class=""}': 0,
    'espctl_device_faults{device="garage"}': 0,
  });

  const file = join(espctl.home, 'espctl.prom');
  const { code, json } = await espctl.json('metrics', '--output', file, ...PATIENT);
  expect(code).toBe(5);
  expect(json.results).toMatchObject([
    { device: 'dead', error: { code: 'UNREACHABLE' }, data: { online: false, readings: [] } },
    { data: { readings: expect.arrayContaining([expect.objectContaining({ entity: 'Zone 1', value: 0 })]) } },
  ]);
  const saved = readFileSync(file, 'utf8');
  expect(samplesOf(saved)['espctl_device_up{device="dead"}']).toBe(0);
  expect([readingsOf(saved, 'dead'), readingsOf(saved, 'garage')]).toEqual([{}, readingsOf(printed.stdout, 'garage')]);
});

test('a device whose readings fail is up, but fails the run', async () => {
  const device = await startOxrs();
  const session = await sessionWith([{ target: device.address }]);
  device.routes.set('GET /config', () => ({ status: 500 }));
  expect(await readMetrics(session)).toMatchObject([
    { ok: false, error: { message: expect.stringContaining('500') }, data: { online: true } },
  ]);
});

test('a wrong command line, or a port in use, is refused with its cause', async () => {
  const [node, { address }] = [await startWebNode(), await httpServer(() => {})];
  const espctl = newEspctl({ ESPCTL_HOME: (await sessionWith([{ target: `http://${node.address}` }])).store.home });
  for (const [args, code, message] of [
    [['--listen', 'localhost'], 'BAD_INPUT', '--listen: "localhost" is not an address'],
    [['--listen', '0', '--output', 'x'], 'USAGE', '--output'],
    [['--for', '1s'], 'USAGE', '--for needs --listen'],
    [['--output', ''], 'BAD_INPUT', 'The path is empty'],
    [['--listen', address], 'PORT_UNAVAILABLE', `${address}: it is in use`],
  ]) {
    expect((await espctl.json('metrics', ...args)).json.error).toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
  }
  const brief = await espctl.json('metrics', '--listen', '0', '--for', '100ms');
  expect([brief.code, brief.lines]).toMatchObject([
    0,
    [{ type: 'listening', url: expect.stringContaining('127.0.0.1') }],
  ]);
});

describe.runIf(hasPeers('promtool'))('promtool accepts', () => {
  test('quotes, backslashes, newlines and non-ASCII text in names', async () => {
    const node = await startWebNode();
    node.entities = [sensor('The "best" \\ one\nespctl_device_up 7', 1), sensor('Küche 温度 🌡', -2.5, 'µg/m³')];
    const text = await metricsText(await readMetrics(await sessionWith([{ target: `http://${node.address}` }])));
    expect(readingsOf(text, 'garage')).toEqual({
      'The \\"best\\" \\\\ one\\\\u000aespctl_device_up 7': 1,
      'Küche 温度 🌡': -2.5,
    });
    await expectPromtoolPasses(text);
  });

  test('a fleet that is written in several batches', async () => {
    const data = { ...statusOf(undefined), readings: [{ entity: 'x', domain: 'sensor', value: 1, attributes: {} }] };
    const text = await metricsText(Array.from({ length: 101 }, (_, index) => ({ device: `d${index}`, data })));
    expect(text.match(/^espctl_entity_value{/gm)).toHaveLength(101);
    await expectPromtoolPasses(text);
  });

  test('the readings of every simulated family', () =>
    withDemo(newSession(), async (demo) => {
      await demo.adoptAll();
      const session = newSession({ timeoutMs: 30_000 }, demo.home);
      const results = await readMetrics(session).finally(() => session.close());
      expect(results.filter(({ ok }) => !ok)).toEqual([]);
      const kindsWithReadings = results.filter(({ data }) => data.readings.length > 0).map(({ data }) => data.kind);
      expect(new Set(kindsWithReadings)).toEqual(new Set(results.map(({ data }) => data.kind)));
      await expectPromtoolPasses(await metricsText(results));
    }));
});

describe.runIf(hasEsphome() && hasNamespace() && hasPeers('promtool'))('host builds', () => {
  beforeAll(async () => void [await buildStockProgram(), await buildHostProgram('ventilation')], BUILD_TIMEOUT_MS);

  test('every domain of ESPHome gives its numbers, and no text or password', async () => {
    const node = await startStockEsphome();
    const session = await sessionWith([{ target: `esphome://${node.address}` }]);
    const read = async () => metricsText(await readMetrics(session));
    await expect
      .poll(async () => readingsOf(await read(), 'stock'), { timeout: 30_000 })
      .toMatchObject({
        Température: expect.closeTo(21.5, 1),
        'WiFi Signal': -61,
        'Zone 1': 0,
        'Upstairs/Heater': 0,
        'Offset %': 0,
        Lamp: 0,
        Ceiling: 0,
      });
    const text = await read();
    expect(text).toContain('entity="WiFi Signal",domain="sensor",unit="dBm",device_class="signal_strength"} -61\n');
    expect(text).toMatch(
      /^espctl_entity_attribute{device="stock",entity="Blind",domain="cover",attribute="position"}/m,
    );
    expect(text).not.toMatch(/Not Yet|Greeting|Passphrase|Holiday|Security/);
    await expectPromtoolPasses(text);
  });

  test('a bridge with a dead bus is up, and has a fault in place of readings', async () => {
    const firmware = await startFirmware('ventilation');
    const session = await sessionWith([{ target: firmware.address, name: 'attic' }]);
    const text = await metricsText(await readMetrics(session));
    expect(text).toMatch(/^espctl_device_up{device="attic"} 1$/m);
    expect(text).toMatch(/^espctl_device_fault{device="attic",fault=".*CAN bus\."} 1$/m);
    expect(text).not.toContain('°C');

    new CanUnit(firmware);
    await expect
      .poll(async () => metricsText(await readMetrics(session)), { timeout: 30_000 })
      .toMatch(/^espctl_device_faults{device="attic"} 0$.*unit="°C",device_class="temperature"/ms);
  });
});
