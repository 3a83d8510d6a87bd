import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { hasStockEsphome, STOCK, startStockEsphome } from '../../support/stock-esphome.js';
import { until } from '../../support/wait.js';
import { servicesOf } from './support.js';

describe.runIf(hasStockEsphome())("lights on ESPHome's host build", () => {
  let node, espctl, services, witness;
  const seen = (name: string, state: object) => witness.sees(name, state);
  const near = (value: number) => expect.closeTo(value, 2);
  const level = () => node.levels().at(-1)?.level;

  beforeAll(async () => {
    node = await startStockEsphome();
    [espctl, witness] = await Promise.all([node.adopted(), node.witness()]);
    services = servicesOf(espctl);
  });

  test('adopt finds the native API at host:port, and a second time changes nothing', async () => {
    const fresh = newEspctl();
    expect((await fresh.json('adopt', node.address)).result).toMatchObject({
      outcome: 'confirmed',
      data: {
        name: 'stock',
        kind: 'esphome',
        mac: STOCK.mac,
        firmware: { name: STOCK.project, version: STOCK.version },
        capabilities: expect.arrayContaining(['entities', 'events', 'health', 'lifecycle', 'light', 'logs']),
      },
    });
    expect((await fresh.json('adopt', node.address)).result.outcome).toBe('unchanged');
  });

  test('"++-r" is on for two steps and off for one, with no fade, and the light is put back', async () => {
    const from = node.levels().length;
    const args = ['++-r', '--interval', '600ms', '--for', '5700ms', '--light', 'Lamp'];
    const played = await espctl.json('light', 'pattern', ...args);
    expect(played.result).toMatchObject({ outcome: 'confirmed', data: { playedBy: 'espctl' } });
    await until(() => level() === 0);
    const edges = node
      .levels()
      .slice(from)
      .filter((write, at, all) => write.level !== (all[at - 1]?.level ?? 0));
    expect(edges.map((edge) => edge.level)).toEqual([1, 0, 1, 0, 1, 0, 1, 0]);
    const lengths = edges.slice(1, 7).map((edge, at) => edge.at - edges[at].at);
    const median = (parity: number) => lengths.filter((_, at) => at % 2 === parity).sort((a, b) => a - b)[1];
    expect(median(0) / median(1)).toBeGreaterThan(1.4);
    expect(median(0) / median(1)).toBeLessThan(2.9);
  });

  test('digits are levels, "3+" goes to full, and a light that was off keeps its brightness', async () => {
    await services.light('Lamp', { brightness: 40, transitionMs: 0 });
    await services.light('Lamp', { state: 'off', transitionMs: 0 });
    await until(() => level() === 0);
    const from = node.levels().length;
    expect((await espctl('light', 'pattern', '3+6', '--interval', '600ms', '--light', 'Lamp')).code).toBe(0);
    await seen('Lamp', { state: false, brightness: near(0.4) });
    expect(
      node
        .levels()
        .slice(from)
        .map((write) => write.level),
    ).toEqual([0.333, 1, 0.667, 0]);
  });

  test('on, toggle and status', async () => {
    const run = async (verb: string) => (await espctl.json('light', verb, '--light', 'relay light')).result;
    expect(await run('on')).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
    await seen('Relay Light', { state: true });
    expect((await run('on')).outcome).toBe('unchanged');
    expect((await run('toggle')).data.state).toBe('off');
    expect((await run('status')).data).toEqual({ light: 'Relay Light', state: 'off', colorMode: 'onoff' });
  });

  const orange = { r: 255, g: 128, b: 0 };
  const asOrange = { red: 1, green: near(0.502), blue: 0 };
  test.for([
    ['onoff', 'Relay Light', {}, { color_mode: 1 }],
    ['brightness', 'Lamp', { brightness: 1 }, { color_mode: 3, brightness: near(0.01) }],
    ['white', 'RGB or White', { white: 60 }, { color_mode: 7, white: near(0.6) }],
    ['rgb', 'RGB or White', { color: orange }, { color_mode: 35, ...asOrange }],
    ['white', 'RGB or White', { colorMode: 'white' }, { color_mode: 7 }],
    ['color_temp', 'Tunable', { kelvin: 4000 }, { color_mode: 11, color_temperature: 250 }],
    ['cwww', 'Cold Warm', { kelvin: 2700 }, { color_mode: 19, cold_white: near(0), warm_white: near(1) }],
    ['cwww', 'Cold Warm', { coldWhite: 30, warmWhite: 70 }, { cold_white: near(0.3), warm_white: near(0.7) }],
    ['cwww', 'Cold Warm', { kelvin: 2700 }, { cold_white: near(0), warm_white: near(1) }],
    ['rgb', 'RGB', { color: orange, colorBrightness: 50 }, { ...asOrange, color_brightness: 0.5 }],
    ['rgbw', 'RGBW', { color: orange, white: 75 }, { color_mode: 39, ...asOrange, white: 0.75 }],
    [
      'rgbct',
      'RGBCT',
      { color: orange, white: 25, kelvin: 5000 },
      { color_mode: 47, white: 0.25, color_temperature: 200 },
    ],
    [
      'rgbww',
      'RGBWW',
      { color: orange, coldWhite: 0, warmWhite: 50 },
      { color_mode: 51, cold_white: 0, warm_white: 0.5 },
    ],
  ])('mode %s on %s takes %j', async ([colorMode, name, change, expected]) => {
    expect(await services.light(name, change)).toMatchObject({ outcome: 'confirmed', data: { colorMode, ...change } });
    await seen(name, { state: true, ...expected });
  });

  test.for([[{ color: { r: 0, g: 0, b: 0 } }], [{ brightness: 0 }]])('%j is off', async ([change]) => {
    await services.light('RGB', {});
    expect((await services.light('RGB', change)).data.state).toBe('off');
    await seen('RGB', { state: false });
  });

  test.for([
    ['RGB or White', { color: orange, white: 50 }, /No mode of this light supports color with white/],
    ['RGBWW', { kelvin: 3000, coldWhite: 10 }, /cannot be set together/],
    ['Lamp', { effect: 'Pulse', transitionMs: 500 }, /cannot combine/],
    ['Lamp', { effect: 'Disco' }, /no effect "Disco"/],
  ])('%s refuses %j, which ESPHome would drop in silence', async ([name, change, message]) => {
    const { error } = await services.light(name, change);
    expect(error.message).toMatch(message);
    expect(error.maybeApplied).toBeUndefined();
  });

  test('a light says what it can do', async () => {
    expect((await services.features('Tunable')).data).toMatchObject({
      fields: ['brightness', 'transitionMs', 'kelvin', 'colorMode', 'flashMs'],
      colorModes: ['color_temp'],
      kelvinRange: [2700, 6500],
    });
  });

  test('a 400 ms fade passes through the levels between, and is not the default second', async () => {
    await services.light('Lamp', { state: 'off', transitionMs: 0 });
    await until(() => level() === 0);
    const from = node.levels().length;
    await services.light('Lamp', { brightness: 100, transitionMs: 400 });
    await until(() => level() === 1);
    const between = node
      .levels()
      .slice(from)
      .filter((write) => write.level > 0 && write.level < 1);
    expect(between.length).toBeGreaterThan(1);
    expect(between.at(-1).at - between[0].at).toBeLessThan(500);
  });

  test('a flash during a fade, and another during that flash, return to where the fade was going', async () => {
    await services.light('Lamp', { state: 'off', transitionMs: 0 });
    await services.light('Lamp', { brightness: 20, transitionMs: 60_000 });
    expect((await services.light('Lamp', { brightness: 90, flashMs: 1500 })).outcome).toBe('confirmed');
    expect((await services.light('Lamp', { brightness: 70, flashMs: 600 })).outcome).toBe('confirmed');
    await until(() => node.levels().some((write) => write.level === 0.7));
    await seen('Lamp', { state: true, brightness: near(0.2) });
    await until(() => level() === 0.2);
  });

  test('an effect starts by any spelling, a pattern interrupts it, and `light off` ends it', async () => {
    expect((await services.light('Lamp', { effect: 'STROBE' })).data.effect).toBe('Strobe');
    await seen('Lamp', { effect: 'Strobe' });
    const from = witness.history('Lamp').length;
    expect((await espctl('light', 'pattern', '5', '--interval', '600ms', '--light', 'Lamp')).code).toBe(0);
    await seen('Lamp', { state: true, effect: 'Strobe' });
    expect(witness.history('Lamp').slice(from)).toContainEqual(
      expect.objectContaining({ effect: 'None', brightness: near(0.556) }),
    );
    expect((await espctl.json('light', 'off', '--light', 'Lamp')).result.data).toMatchObject({
      state: 'off',
      effect: 'none',
    });
    await seen('Lamp', { state: false, effect: 'None' });
  });
});
