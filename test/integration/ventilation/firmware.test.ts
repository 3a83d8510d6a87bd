import { beforeAll, describe, expect, test } from 'vitest';
import { METRIC_NAMES } from '../../../src/drivers/capabilities/ventilation-metrics.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { run } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { CanUnit } from './can-unit.js';

/** Lists the entities as Home Assistant does, picks a level, and waits for the unit to report it. */
const HOME_ASSISTANT = `
import asyncio, json, sys
from aioesphomeapi import APIClient

async def main():
    client = APIClient("127.0.0.1", int(sys.argv[1]), None)
    await client.connect(login=True)
    entities, _ = await client.list_entities_services()
    names = {entity.key: entity.name for entity in entities}
    states = {}
    client.subscribe_states(lambda state: states.update({names[state.key]: state.state}))
    client.select_command(next(key for key, name in names.items() if name == "Level"), "1")
    while states.get("Level") != "1" or states.get("Mode") != "limited_manual":
        await asyncio.sleep(0.02)
    await client.disconnect()
    print(json.dumps({name: str(state) for name, state in states.items()}))

asyncio.run(main())
`;

/** The profile with a unit on its bus, once the first reading of every value is over. */
async function bridgeWithUnit() {
  const firmware = await startFirmware('ventilation');
  const bus = new CanUnit(firmware);
  await until(async () => (await firmware.get('/api/state')).ventilation.errors);
  return { firmware, bus };
}

async function adoptedAt(address: string) {
  const espctl = newEspctl();
  expect((await espctl('adopt', address, '--name', 'attic', '--timeout', '30s')).code).toBe(0);
  return { espctl, ventilation: (...args: string[]) => espctl.json('ventilation', ...args, '--timeout', '30s') };
}

describe.runIf(hasEsphome())('the ventilation profile', () => {
  beforeAll(() => buildHostProgram('ventilation'), BUILD_TIMEOUT_MS);

  test('level 3 goes through mosquitto and the right CAN frames to the unit, and is confirmed', async () => {
    const mosquitto = await startMosquitto();
    const { firmware, bus } = await bridgeWithUnit();
    const spy = await mosquitto.spy();
    await firmware.useBroker(mosquitto.port);
    await spy.heard('comfoair/errors');
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const adopted = await espctl.json('adopt', 'comfoair', '--kind', 'comfoair', '--timeout', '30s');
    expect(adopted.result.data.kind).toBe('espctl');

    const { code, result } = await espctl.json('ventilation', 'level', '3', '--timeout', '30s');
    expect([code, result.outcome, result.data.level]).toEqual([0, 'confirmed', 3]);
    expect(Math.round((Date.parse(result.data.until) - Date.now()) / 3_600_000)).toBe(2);
    expect(spy.payloads(`cmnd/${firmware.clientId}`).join()).toContain('ventilation_level_3');
    expect(bus.commandFrames).toEqual([
      expect.stringMatching(/^1F0[1357]4051#0084150101000000$/),
      expect.stringMatching(/^1F0[1357]4051#81000100000003$/),
    ]);
    expect(bus.unit.values.fan_speed).toBe(3);
  });

  test('a level says when it ends, although the unit tells that after the level', async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { ventilation } = await adoptedAt(firmware.address);
    bus.laggard = 'next_fan_change';
    const { data } = (await ventilation('level', '3')).result;
    expect(Math.round((Date.parse(data.until) - Date.now()) / 3_600_000)).toBe(2);
  });

  test("it speaks the stock bridge's topics with right values, and obeys no retained command", async () => {
    const mosquitto = await startMosquitto();
    const { firmware, bus } = await bridgeWithUnit();
    const spy = await mosquitto.spy('comfoair/+');
    await spy.publish('comfoair/commands/boost_60_min', 'stale', true);
    await firmware.useBroker(mosquitto.port);
    expect(await spy.heard('comfoair/errors')).toBe('[]');
    expect(spy.messages.map(({ topic }) => topic.slice('comfoair/'.length))).toEqual(
      expect.arrayContaining(METRIC_NAMES),
    );
    const latest = (name: string) => spy.payloads(`comfoair/${name}`).at(-1);
    expect(['bus', 'pre_heater_temp_before', 'next_fan_change'].map(latest)).toEqual(['online', '-1.0', '-1']);

    await run('mosquitto_pub', [
      '-h',
      '127.0.0.1',
      '-p',
      `${mosquitto.port}`,
      '-t',
      'comfoair/commands/ventilation_level',
      '-m',
      '1',
    ]);
    expect(JSON.parse(await spy.heard('comfoair/reply'))).toMatchObject({ key: 'ventilation_level', result: 'ok' });
    expect(bus.unit.values).toMatchObject({ fan_speed: 1, operating_mode: 'limited_manual' });
  });

  test('every command is confirmed without a broker, also when nothing changes', async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { ventilation } = await adoptedAt(firmware.address);
    for (const [line, values] of [
      ['level 2', { operating_mode: 'limited_manual' }],
      ['send boost 900', { operating_mode: 'boost' }],
      ['mode auto', { operating_mode: 'auto' }],
      ['boost 45m', { operating_mode: 'boost' }],
      ['boost end', { operating_mode: 'auto' }],
      ['away on', { fan_speed: 0 }],
      ['away off', { fan_speed: 2 }],
      ['bypass on', { bypass_state: 100 }],
      ['profile warm', { temp_profile: 'warm' }],
      ['balance extract --yes', { supply_fan_duty: 0 }],
      ['balance both', { supply_fan_duty: 45 }],
      ['send humidity_comfort auto_only', {}],
    ]) {
      const { result } = await ventilation(...line.split(' '));
      expect({ line, ...result }).toMatchObject({ line, outcome: 'confirmed' });
      expect(bus.unit.values).toMatchObject(values);
    }
    expect(bus.commandFrames.at(-1)).toMatch(/#031D010601$/);
  });

  test("status has every value as the unit sent it, and the unit's errors", async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { ventilation } = await adoptedAt(firmware.address);
    bus.unit.errors = [34, 89];
    const { code, result } = await ventilation('status');
    const values = Object.entries(result.data.metrics).map(([name, { value }]) => [name, value]);
    expect(Object.fromEntries(values)).toEqual(bus.unit.values);
    expect([code, result.data.errors]).toMatchObject([
      6,
      [
        { code: 34, isNotice: false },
        { code: 89, isNotice: true },
      ],
    ]);
  });

  test('a unit that refuses, ignores or does not answer a command is no success', async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { espctl, ventilation } = await adoptedAt(firmware.address);
    bus.behaviour = 'refuses';
    expect((await ventilation('level', '1')).result.error).toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('out of range'),
    });
    bus.behaviour = 'ignores';
    expect((await espctl.json('ventilation', 'level', '1', '--timeout', '3s')).result.error.code).toBe('NOT_CONFIRMED');
    bus.behaviour = 'is off';
    const { code, result } = await ventilation('mode', 'auto');
    expect([code, result.error]).toMatchObject([
      3,
      { message: expect.stringContaining('left in manual'), maybeApplied: true },
    ]);
  });

  test('its settings are set like any others, and a raw command for one fan alone needs --yes too', async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { espctl, ventilation } = await adoptedAt(firmware.address);
    const raw = await espctl.json('device', 'command', 'ventilation.key=ventilation_supply_only', '--timeout', '30s');
    expect([raw.code, raw.result.error.code]).toEqual([2, 'NEEDS_CONSENT']);
    const refresh = await espctl.json('device', 'command', 'ventilation.key=refresh', '--timeout', '30s');
    expect(refresh.result.outcome).toBe('confirmed');

    expect((await espctl('config', 'set', 'ventilation.canNode=42', '--timeout', '30s')).code).toBe(0);
    expect((await ventilation('bypass', 'auto')).result.outcome).toBe('confirmed');
    expect(bus.commandFrames).toEqual([expect.stringMatching(/^1F0[1357]006A#85150201$/)]);
  });

  test('with no unit on the bus nothing is sent', async () => {
    const firmware = await startFirmware('ventilation');
    const { espctl, ventilation } = await adoptedAt(firmware.address);
    const raw = await espctl.json('device', 'command', 'ventilation.key=ventilation_balance', '--timeout', '30s');
    for (const { code, result } of [raw, await ventilation('boost', '10'), await ventilation('status')]) {
      expect([code, result.error.message, result.error.maybeApplied]).toEqual([
        3,
        expect.stringContaining('CAN bus'),
        undefined,
      ]);
    }
    expect((await firmware.trace('can')).filter(({ value }) => !value.endsWith('#R'))).toEqual([]);
  });

  test('watch starts with every value, follows changes, and says when the bridge is lost', async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const watch = (await adoptedAt(firmware.address)).espctl.start('ventilation', 'watch', '--json');
    await watch.shows('"name":"errors"');
    bus.unit.start('profile', 2);
    await watch.shows('warm');
    await firmware.stop();
    await watch.shows('"type":"lost"');
    expect(watch.lines.filter(({ name }) => name === 'temp_profile').map(({ value }) => value)).toEqual([
      'auto',
      'warm',
    ]);
    await watch.stop();
  });

  test("Home Assistant's client finds the entities and sets the level", async () => {
    const { firmware, bus } = await bridgeWithUnit();
    const { json } = await run('python', ['-c', HOME_ASSISTANT, `${firmware.apiPort}`]);
    expect(json).toMatchObject({ 'Outdoor air temperature': '-1.0', 'Unit online': 'True', Errors: 'none' });
    expect(Object.keys(json).length).toBeGreaterThanOrEqual(METRIC_NAMES.length);
    expect(Object.keys(json).filter((name) => json[name] === 'nan')).toEqual(['Next bypass change']);
    expect(bus.unit.values.fan_speed).toBe(1);
  });
});
