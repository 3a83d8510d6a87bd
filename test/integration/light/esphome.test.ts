import { beforeAll, describe, expect, it } from 'vitest';
import { hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { until } from '../../support/wait.js';

const near = (value) => expect.closeTo(value, 2);

describe.runIf(hasStockEsphome())("the light commands on ESPHome's host build, read back by aioesphomeapi", () => {
  let node;
  let espctl;
  let witness;
  const light = (name, ...args) => espctl.json('light', ...args, '--light', name);
  const shows = (name, state) => expect.poll(() => witness.latest(name), { timeout: 20_000 }).toMatchObject(state);

  /** The levels that the lamp's output takes while `work` runs, and until it is at `last`. */
  async function outputDuring(work, last) {
    const seen = node.levels().length;
    await work();
    await until(() => node.levels().length > seen && Math.abs(node.levels().at(-1).level - last) < 0.005);
    return node.levels().slice(seen);
  }

  beforeAll(async () => {
    node = await startStockEsphome();
    [espctl, witness] = [await node.adopted(), await node.witness()];
  });

  it.each([
    ['Relay Light', ['--brightness', '100%'], { color_mode: 1 }],
    ['Lamp', ['--brightness', '1%'], { color_mode: 3, brightness: near(0.01) }],
    ['RGB or White', ['--white', '0.6'], { color_mode: 7 }],
    ['Tunable', ['--temperature', '4000K'], { color_mode: 11, color_temperature: near(250) }],
    [
      'Cold Warm',
      ['--cold-white', '20', '--warm-white', '80'],
      { color_mode: 19, cold_white: near(0.2), warm_white: near(0.8) },
    ],
    [
      'RGB',
      ['--color', '128,64,0'],
      { color_mode: 35, red: 1, green: near(0.5), blue: 0, color_brightness: near(0.5) },
    ],
    [
      'RGBW',
      ['--color', 'blue', '--color-brightness', '50%', '--white', '75%'],
      { color_mode: 39, blue: 1, color_brightness: 0.5, white: 0.75 },
    ],
    [
      'RGBCT',
      ['--color', '#0f0', '--temperature', '300', '--white', '40'],
      { color_mode: 47, green: 1, white: near(0.4) },
    ],
    ['RGBWW', ['--color', 'red', '--warm-white', '30'], { color_mode: 51, red: 1, warm_white: near(0.3) }],
  ])('sets %s with %j', async (name, flags, state) => {
    expect((await light(name, 'set', ...flags)).result).toMatchObject({ outcome: 'confirmed' });
    await shows(name, { state: true, ...state });
  });

  it('takes black for off', async () => {
    await light('RGB', 'set', '--color', 'black');
    await shows('RGB', { state: false });
  });

  it('refuses what a light cannot do, with what it can', async () => {
    const reports = witness.history('Lamp').length;
    const { code, result } = await light('Lamp', 'set', '--color', 'red', '--brightness', '70%');
    expect(code).toBe(2);
    expect(result.error).toMatchObject({
      message: 'Lamp supports no colour.',
      hint: expect.stringContaining('brightness'),
    });
    expect(witness.history('Lamp')).toHaveLength(reports);
  });

  it('fades in 400 ms, and dims by a step within limits', async () => {
    const fade = await outputDuring(() => light('Lamp', 'set', '--brightness', '80%', '--transition', '400ms'), 0.8);
    expect(fade.some(({ level }) => level > 0.02 && level < 0.79)).toBe(true);
    expect((await light('Lamp', 'dim', '-10%')).result.data.brightness).toBe(70);
    expect((await light('Lamp', 'dim', '+50%', '--max', '90%')).result.data.brightness).toBe(90);
    expect((await light('Lamp', 'dim', '-10%', '--max', '50%', '--limit-mode', 'do-nothing')).result.outcome).toBe(
      'unchanged',
    );
    expect((await light('Lamp', 'dim', '-95%')).result.data.state).toBe('off');
    expect((await light('Lamp', 'dim', '-5%')).result.outcome).toBe('unchanged');
  });

  it('flashes, and goes back', async () => {
    await light('Lamp', 'set', '--brightness', '30%', '--transition', '0');
    await until(() => Math.abs(node.levels().at(-1).level - 0.3) < 0.005);
    const seen = node.levels().length;
    expect((await light('Lamp', 'flash')).result.outcome).toBe('confirmed');
    const since = () =>
      node
        .levels()
        .slice(seen)
        .map(({ level }) => level);
    await until(() => since().includes(1) && Math.abs(since().at(-1) - 0.3) < 0.005);
  });

  it('lists, starts and ends effects', async () => {
    expect((await light('Lamp', 'effect')).result.data).toEqual({
      light: 'Lamp',
      effects: ['Pulse', 'Strobe'],
      effect: 'none',
    });
    expect((await light('Lamp', 'effect', 'strobo')).result.error.hint).toBe('Did you mean "Strobe"?');
    await light('Lamp', 'effect', 'strobe');
    await shows('Lamp', { effect: 'Strobe' });
    await light('Lamp', 'effect', 'none');
    await shows('Lamp', { effect: 'None' });
  });

  it('plays a wave between its limits, and restores the light', async () => {
    await light('Lamp', 'set', '--brightness', '90%', '--transition', '0');
    await until(() => Math.abs(node.levels().at(-1).level - 0.9) < 0.005);
    const wave = await outputDuring(
      () => light('Lamp', 'wave', '--interval', '500ms', '--min', '20%', '--max', '60%', '--for', '2s'),
      0.9,
    );
    const levels = wave.map(({ level }) => level).filter((level) => level < 0.89);
    expect(new Set(levels).size).toBeGreaterThan(3);
    expect(levels.filter((level) => level < 0.195 || level > 0.605)).toEqual([]);
  });

  it('blinks a light that cannot be dimmed, but plays no wave on it', async () => {
    expect((await light('Relay Light', 'blink', '--interval', '400ms', '--for', '1600ms')).result).toMatchObject({
      ok: true,
      data: { playedBy: 'espctl' },
    });
    expect((await light('Relay Light', 'wave')).code).toBe(2);
  });
});
