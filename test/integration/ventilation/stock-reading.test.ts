import { setMaxListeners } from 'node:events';
import { createServer } from 'node:http';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { confirmed } from '../../../src/core/outcome.js';
import { discover } from '../../../src/drivers/comfoair/recognise.js';
import { runJob } from '../../../src/runtime/runner.js';
import { Session } from '../../../src/runtime/session.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { never, until } from '../../support/wait.js';
import { adoptedStockBridge, every } from './support.js';

let mosquitto: Awaited<ReturnType<typeof startMosquitto>>;
beforeAll(async () => {
  mosquitto = await startMosquitto();
});

describe('finding a bridge', () => {
  test('it is adopted by its prefix, and adopting again changes nothing', async () => {
    const { adopted, espctl, prefix } = await adoptedStockBridge(mosquitto);
    expect(adopted.result).toMatchObject({ outcome: 'confirmed', data: { name: 'attic', kind: 'comfoair' } });
    expect(adopted.result.data.capabilities).toEqual(expect.arrayContaining(['events', 'health', 'ventilation']));
    expect((await espctl.json('adopt', prefix, '--kind', 'comfoair')).result.outcome).toBe('unchanged');
  });

  test('a retained value is no bridge, and a wildcard no prefix', async () => {
    await (await mosquitto.spy('none')).publish('gone/fan_speed', '2', true);
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    expect((await espctl('adopt', 'gone', '--kind', 'comfoair', '--timeout', '1s')).code).toBe(3);
    expect((await espctl('adopt', 'house/+', '--kind', 'comfoair')).code).toBe(2);
    expect(espctl.devices()).toEqual([]);
  });

  test('its web address joins the same record, but only when the kind is given', async () => {
    const { espctl, prefix } = await adoptedStockBridge(mosquitto);
    const server = createServer(({ url }, reply) =>
      reply.writeHead(url === '/' ? 200 : 404).end("<form id='upload_form'>"),
    );
    await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
    onTestFinished(() => void server.close());
    const address = `127.0.0.1:${server.address().port}`;

    expect((await espctl.json('adopt', address)).result.error.hint).toContain('--kind comfoair');
    expect((await espctl('adopt', address, '--kind', 'comfoair', '--topic-prefix', prefix)).code).toBe(0);
    expect(espctl.devices()).toMatchObject([
      { name: 'attic', routes: { http: { url: `http://${address}` }, mqtt: { name: prefix } } },
    ]);
  });

  test('a discover reports each stock bridge once, and passes over the ventilation profile', async () => {
    const { client, publish } = await (await startMosquitto()).spy('none');
    await publish('ours/bridge', 'a1b2c3', true);
    const stop = new AbortController();
    setMaxListeners(0, stop.signal);
    const found = [];
    const surveyed = discover(client, ({ brokerName }) => found.push(brokerName), stop.signal);
    await until(async () => {
      for (const prefix of ['ours', 'comfoair', 'home/attic/air']) await publish(`${prefix}/supply_fan_speed`, '900');
      return found.length >= 2;
    });
    stop.abort();
    await surveyed;
    expect(found.sort()).toEqual(['comfoair', 'home/attic/air']);
  });
});

test('a bridge is healthy only while it is heard', async () => {
  const { espctl, bridge, publish } = await adoptedStockBridge(mosquitto);
  await publish('fan_speed', '2', true);
  const check = async (timeoutMs: number) => {
    const ui = { warn() {}, progress() {} };
    const session = new Session({ command: 'test', settings: { timeoutMs }, env: espctl.env, signal: never, ui });
    const results = await runJob(session, {
      capability: 'health',
      plan: async (health, _context, signal) => confirmed(await health.check(signal)),
    });
    await session.close();
    return results[0];
  };
  expect(await check(30_000)).toMatchObject({ outcome: 'confirmed' });
  await bridge.stop();
  expect(await check(500)).toMatchObject({ outcome: 'failed', error: { code: 'TIMEOUT' } });
});

describe('status', () => {
  test("repairs the bridge's values, and remembers them with their age", async () => {
    const { ventilation, espctl, unit, bridge, keys } = await adoptedStockBridge(mosquitto);
    const fresh = (await ventilation('status', '--for', '200ms')).result.data.metrics;
    expect(Object.keys(fresh)).toHaveLength(38);
    expect(fresh.rmot).toEqual({ value: null, unit: '°C', ageSeconds: null });
    expect(fresh.ah_actual.value).toBeGreaterThan(1000);

    const watch = espctl.start('ventilation', 'watch');
    await watch.shows('supply_fan_speed');
    unit.announce();
    await watch.shows('ac_total');
    await watch.stop('SIGINT');

    const { data } = (await ventilation('status', '--for', '1s')).result;
    expect(data).toMatchObject({ heatRecoveryPercent: 90, filterDays: 130, errors: null });
    expect(data.metrics.pre_heater_temp_before).toMatchObject({ value: -1, unit: '°C' });
    expect(data.metrics.pre_heater_temp_before.ageSeconds).toBeGreaterThanOrEqual(1);

    await bridge.stop();
    const silent = await espctl.json('ventilation', 'status', '--timeout', '1s');
    expect([silent.code, silent.result.outcome, silent.result.data.filterDays]).toEqual([3, 'failed', 130]);
    expect((await espctl('ventilation', 'status', '--timeout', '1s')).stdout).toMatch(
      /last known values.*filter 130 days/,
    );
    expect(await keys()).toEqual([]);
  });

  test('believes the level rather than the away indicator, and gives a retained value no age', async () => {
    const { ventilation, publish } = await adoptedStockBridge(mosquitto);
    await publish('rmot', '6552.6', true);
    every(30, () => Promise.all([publish('fan_speed', '2'), publish('away_indicator', 'true')]));
    const { metrics } = (await ventilation('status', '--for', '500ms')).result.data;
    expect(metrics.away_indicator.value).toBe(false);
    expect(metrics.rmot).toEqual({ value: -1, unit: '°C', ageSeconds: null });
  });

  test('draws the airflow only at a terminal', async () => {
    const { espctl, unit } = await adoptedStockBridge(mosquitto);
    every(100, () => unit.announce());
    const args = ['ventilation', 'status', '--for', '700ms'];
    const [drawn, piped] = await Promise.all([espctl.atTerminal(...args).finished(), espctl(...args)]);
    expect(drawn.text).toMatch(/outdoor -1\.0 °C ──▶│ +\d+ m³\/h +│──▶ supply 18\.8 °C/);
    expect(piped.stdout).not.toContain('│');
    expect(piped.stdout).toContain('level 2, heat recovery 90 %, filter 130 days');
    expect(piped.stdout).toMatch(/Temperature profile +normal +now/);
  });
});

describe('watch', () => {
  test('streams changes as JSON and CSV, and throttles the fans unless told not to', async () => {
    const { espctl, unit } = await adoptedStockBridge(mosquitto);
    const json = espctl.start('ventilation', 'watch', '--json', '--throttle', '1h');
    const csv = espctl.start('ventilation', 'watch', '--csv', '--all');
    await json.shows('supply_fan_speed');
    await csv.shows(/(supply_fan_speed.*){3}/s);
    unit.announce();
    unit.announce();
    unit.start('profile', 2);
    await Promise.all([json.shows('warm'), csv.shows('warm')]);

    const named = (name: string) => json.lines.filter((line) => line.name === name);
    expect(named('supply_fan_speed')).toHaveLength(1);
    expect(named('pre_heater_temp_before')).toEqual([
      {
        type: 'metric',
        time: expect.any(String),
        device: 'attic',
        name: 'pre_heater_temp_before',
        value: -1,
        unit: '°C',
      },
    ]);
    const rows = parse((await csv.stop()).stdout, { columns: true });
    expect(rows).toContainEqual({
      time: expect.any(String),
      device: 'attic',
      metric: 'next_fan_change',
      value: '',
      unit: 's',
    });
    await json.stop();
  });

  test('warns of a bridge that is silent from the start', async () => {
    const { espctl, bridge } = await adoptedStockBridge(mosquitto);
    await bridge.stop();
    const watch = espctl.start('ventilation', 'watch', '--timeout', '1s');
    await watch.shows('Still listening');
    expect((await watch.stop()).stdout).toBe('');
  });

  test('ends with exit 0 after --for', async () => {
    const { espctl } = await adoptedStockBridge(mosquitto);
    const { code, stdout } = await espctl('ventilation', 'watch', '--for', '700ms');
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^\d\d:\d\d:\d\d attic supply_fan_speed \d+ rpm$/m)]);
  });
});
