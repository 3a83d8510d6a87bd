import { beforeAll, describe, expect, test } from 'vitest';
import { startMosquitto } from '../../support/mosquitto.js';
import { until } from '../../support/wait.js';
import { adoptedStockBridge, every } from './support.js';

let mosquitto: Awaited<ReturnType<typeof startMosquitto>>;
beforeAll(async () => {
  mosquitto = await startMosquitto();
});

const minutesUntil = (time: string) => Math.round((Date.parse(time) - Date.now()) / 60_000);

test('each command waits for the metric that proves it', async () => {
  const { ventilation, unit, keys } = await adoptedStockBridge(mosquitto);
  const steps = [
    ['level 1', 'ventilation_level_1', { level: 1 }, { fan_speed: 1 }],
    ['boost 20m', 'boost_20_min', { boostSeconds: 1200 }, { fan_speed: 3 }, 20],
    ['boost end', 'boost_end', { boostSeconds: 0 }, { fan_speed: 1 }],
    ['mode manual', 'manual', { mode: 'manual' }, { operating_mode: 'unlimited_manual' }],
    ['bypass on', 'bypass_activate_1h', { bypass: 'on' }, { bypass_state: 100 }, 60],
    ['bypass off', 'bypass_deactivate_1h', { bypass: 'off' }, { bypass_activation_mode: 'deactivated' }, 60],
    ['bypass auto', 'bypass_auto', { bypass: 'auto' }, { bypass_activation_mode: 'auto' }],
    ['profile cool', 'temp_profile_cool', { profile: 'cool' }, { temp_profile: 'cold' }],
    ['profile normal', 'temp_profile_normal', { profile: 'normal' }, { temp_profile: 'auto' }],
    ['send ventilation_level 0', 'ventilation_level', { level: 0 }, { fan_speed: 0 }],
  ];
  for (const [line, , data, values, minutes] of steps) {
    const { code, result } = await ventilation(...line.split(' '));
    expect({ line, code, ...result }).toMatchObject({ line, code: 0, outcome: 'confirmed', data });
    expect(unit.values).toMatchObject(values);
    expect(result.data.until && minutesUntil(result.data.until)).toBe(minutes);
  }
  expect(await keys()).toEqual(steps.map(([, key]) => key));
});

test('a bridge that is alive but shows no change gives sent, and a silent one exit 3', async () => {
  const { espctl, bridge, publish } = await adoptedStockBridge(mosquitto);
  await publish('fan_speed', '2', true);
  const alive = await espctl.json('ventilation', 'level', '2', '--timeout', '2s');
  expect([alive.code, alive.result.outcome]).toEqual([0, 'sent']);

  await bridge.stop();
  const silent = await espctl.json('ventilation', 'level', '2', '--timeout', '1s');
  expect([silent.code, silent.result.error]).toMatchObject([3, { code: 'TIMEOUT', maybeApplied: true }]);
});

test('what is not a command is refused before anything is sent', async () => {
  const { ventilation, keys } = await adoptedStockBridge(mosquitto);
  const lines = [
    'level 4',
    'boost 15',
    'send 1F034051#00',
    'send set_mode AUTO',
    'send ventilation_level 10',
    'away on',
  ];
  const runs = await Promise.all(lines.map((line) => ventilation(...line.split(' '))));
  expect(runs.map(({ code }) => code)).toEqual(lines.map(() => 2));
  expect((await ventilation('send', 'bypas_auto')).json.error.hint).toBe('Did you mean "bypass_auto"?');
  expect(await keys()).toEqual([]);
});

describe('one fan alone', () => {
  test('needs --yes, whichever command asks for it', async () => {
    const { ventilation, keys, prefix } = await adoptedStockBridge(mosquitto);
    for (const { code, json } of await Promise.all([
      ventilation('balance', 'supply'),
      ventilation('send', 'ventilation_extract_only'),
    ])) {
      expect([code, json.error]).toMatchObject([
        2,
        { code: 'NEEDS_CONSENT', message: expect.stringContaining('flue gas') },
      ]);
    }
    expect((await ventilation('balance', 'extract', '--dry-run')).result.data.wouldSend).toEqual([
      `publish ${prefix}/commands/ventilation_supply_only_reset`,
      `publish ${prefix}/commands/ventilation_extract_only`,
    ]);
    expect(await keys()).toEqual([]);
  });

  test('warns, releases the other fan, and ends with "both" although the bridge lacks that key', async () => {
    const { ventilation, unit } = await adoptedStockBridge(mosquitto);
    const supply = await ventilation('balance', 'supply', '--yes');
    expect(supply.stderr).toContain('flue gas');
    expect([supply.result.outcome, minutesUntil(supply.result.data.until)]).toEqual(['confirmed', 60]);

    expect((await ventilation('balance', 'extract', '--yes')).result.outcome).toBe('confirmed');
    expect(unit.values).toMatchObject({ supply_only: false, extract_only: true });

    expect((await ventilation('balance', 'both')).result.outcome).toBe('confirmed');
    expect(unit.values).toMatchObject({ supply_only: false, extract_only: false });
  });
});

describe('mode auto', () => {
  test.each([
    ['a level change', (unit) => unit.start('level', 3)],
    ['a boost', (unit) => unit.start('boost', 3, 600)],
  ])('gets back to auto after %s', async (_what, change) => {
    const { ventilation, unit, keys } = await adoptedStockBridge(mosquitto);
    change(unit);
    expect((await ventilation('mode', 'auto')).result.outcome).toBe('confirmed');
    expect(unit.values).toMatchObject({ operating_mode: 'auto', fan_speed: 2 });
    expect(await keys()).toEqual(['boost_end', 'manual', 'auto']);
  });

  test('finishes its sequence when it is interrupted', async () => {
    const { espctl, unit } = await adoptedStockBridge(mosquitto);
    unit.start('level', 3);
    const running = espctl.start('ventilation', 'mode', 'auto');
    await until(() => unit.values.operating_mode === 'unlimited_manual');
    expect((await running.stop('SIGINT')).code).toBe(130);
    await until(() => unit.values.operating_mode === 'auto');
  });

  test('says that the unit was left in manual when it does not go on', async () => {
    const { espctl, unit } = await adoptedStockBridge(mosquitto);
    unit.stop = () => {};
    const { code, result } = await espctl.json('ventilation', 'mode', 'auto', '--timeout', '1s');
    expect([code, result.error.message]).toEqual([1, expect.stringContaining('left in manual')]);
  });

  test('says that the unit was left in manual when the broker goes away', async () => {
    const own = await startMosquitto();
    const { espctl, unit } = await adoptedStockBridge(own);
    const stop = every(5, () => unit.values.operating_mode === 'unlimited_manual' && own.stop());
    const { code, result } = await espctl.json('ventilation', 'mode', 'auto');
    stop();
    expect([code, result.error.message]).toEqual([3, expect.stringContaining('left in manual')]);
  });
});
