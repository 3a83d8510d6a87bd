import { beforeAll, describe, expect, test } from 'vitest';
import { exitCodeOf } from '../../../src/core/outcome.js';
import { setAccess } from '../../../src/services/device/records.js';
import { animate } from '../../../src/services/light/animate.js';
import { changeLight, readLight } from '../../../src/services/light/change.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, startFirmware } from '../../support/firmware.js';
import { hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { pinIs } from '../io/support.js';
import { houseOf, on, outcomes } from './support.js';

const lightsOf = (results) => results.map(({ data }) => data.light);
const switched =
  (to, look = {}) =>
  (session) =>
    changeLight(session, to, look);
const prefer = (light: string) => (session) => setAccess(session, { secrets: {}, choices: { light } });

describe.runIf(hasStockEsphome())('devices with several lights, on host builds', () => {
  let stock;
  let witness;
  beforeAll(async () => {
    await buildHostProgram('light');
    stock = await startStockEsphome();
    witness = await stock.witness();
  }, BUILD_TIMEOUT_MS);

  async function house() {
    const firmware = await startFirmware('light');
    const devices = { porch: { target: firmware.address }, stock: { target: `esphome://${stock.address}` } };
    const states = async () => (await firmware.get('/api/state')).lights.map(({ state }) => state);
    return { firmware, states, ...(await houseOf(devices)) };
  }

  test('a group takes every light, and so do status and off for one device', async () => {
    const { run, states } = await house();
    expect(exitCodeOf(await run(on('all'), switched('on')))).toBe(0);
    expect(await states()).toEqual(['on', 'on']);
    for (const name of ['Lamp', 'Relay Light', 'Strip']) await witness.sees(name, { state: true });

    expect(lightsOf(await run(on('porch'), readLight))).toEqual(['led', 'strip']);
    await run(on('porch', 'stock'), switched('off'));
    expect(await states()).toEqual(['off', 'off']);
    for (const name of ['Lamp', 'Relay Light', 'Strip']) await witness.sees(name, { state: false });
  });

  test('a member without the named light is skipped, unless it was named or nobody has the light', async () => {
    const { run, home } = await house();
    const lamp = switched('off', { light: 'Lamp' });
    expect(exitCodeOf(await run(on('all', 'porch'), lamp))).toBe(2);
    const nowhere = await run(on('all'), switched('off', { light: 'Lantern' }));
    expect([exitCodeOf(nowhere), outcomes(nowhere)]).toEqual([2, ['porch failed', 'stock failed']]);
    expect(await newEspctl({ ESPCTL_HOME: home })('light', 'status', 'all', '--light', 'Lamp')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('stock: Lamp is'),
      stderr: 'Skipped 1 device with no light called "Lamp": porch.\n',
    });
  });

  test('a colour or a wave for a group goes to the lights that can show it, but off leaves no light out', async () => {
    const { run, states } = await house();
    const red = await run(on('p*'), switched('on', { color: { r: 255, g: 0, b: 0 } }));
    expect(red).toMatchObject([{ data: { light: 'strip' }, note: 'Left alone: led supports no colour.' }]);
    expect(await states()).toEqual(['off', 'on']);

    const wave = { animation: { mode: 'wave', intervalMs: 200 }, forMs: 400, isAttended: false };
    const [played] = await run(on('s*'), (session) => animate(session, wave));
    expect(played.data.light).toContain('Lamp');
    expect(played.data.light).not.toContain('Relay Light');

    const faded = await run(on('s*'), switched('off', { transitionMs: 100 }));
    expect(faded).toMatchObject([{ ok: false, error: { message: 'Relay Light supports no transitions.' } }]);
  });

  test("the default light is the stored one, and else the bundled firmware's LED", async () => {
    const { run, firmware, home } = await house();
    const taken = async (device: string) => lightsOf(await run(on(device), switched('on')));
    expect(await taken('porch')).toEqual(['led']);
    await pinIs(firmware, 'led', 1);
    const red = switched('on', { color: { r: 255, g: 0, b: 0 } });
    expect(lightsOf(await run(on('porch'), red))).toEqual(['strip']);
    await run(on('porch'), prefer('led'));
    expect(await run(on('porch'), red)).toMatchObject([{ error: { message: 'led supports no colour.' } }]);
    expect(await run(on('stock'), switched('on'))).toMatchObject([{ error: { code: 'USAGE' } }]);

    expect((await newEspctl({ ESPCTL_HOME: home })('device', 'set', 'stock', '--light', 'lamp')).code).toBe(0);
    expect(await taken('stock')).toEqual(['Lamp']);
    expect(await run(on('porch'), prefer('stirp'))).toMatchObject([{ error: { hint: 'Did you mean "strip"?' } }]);
    for (const [choice, lights] of [
      ['strip', ['strip']],
      ['all', ['led', 'strip']],
      ['none', ['led']],
    ]) {
      await run(on('porch'), prefer(choice));
      expect(await taken('porch')).toEqual(lights);
    }

    await run(on('porch'), (session) => setAccess(session, { secrets: {}, force: true, choices: { light: 'gone' } }));
    const [stale] = await run(on('porch'), switched('on'));
    expect(stale.error.message).toBe('The device no longer has its default light, "gone".');
  });
});
