import { beforeAll, describe, expect, test } from 'vitest';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { hasNamespace } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { pinIs } from '../io/support.js';
import { CanUnit } from '../ventilation/can-unit.js';
import { cellsOf, newHouse } from './support.js';

describe.runIf(hasEsphome() && hasNamespace())('the bundled firmware', () => {
  beforeAll(() => Promise.all(['smoke-detector', 'ventilation'].map(buildHostProgram)).then(() => {}));

  async function detector(...flags: string[]) {
    const [espctl, firmware] = [newHouse(), await startFirmware('smoke-detector')];
    await firmware.drive({ in9: 0 });
    await until(async () => (await firmware.get('/api/state')).smoke.inputs[2].state === 'active');
    await espctl.adopt('hall', firmware.address, ...flags);
    return { espctl, firmware };
  }

  test.for([[[]], [['--password', 'closes-the-api']]])(
    'a smoke input has the same name when adopted with %j',
    async ([flags]) => {
      const { espctl } = await detector(...flags);
      const { stdout } = await espctl('entity', 'get', 'Port 3', 'Output 4');
      expect(cellsOf(stdout)).toEqual([
        ['Port 3', 'on'],
        ['Output 4', 'off'],
      ]);
      const { entities } = (await espctl.json('entity', 'list')).result.data;
      expect(entities.filter(({ deviceClass }) => deviceClass === 'smoke')).toHaveLength(16);
    },
  );

  test('`on --for` is timed by the device, and a later `on` ends the countdown', async () => {
    const { espctl, firmware } = await detector();
    const onFor = (index: string, duration: string, ...more: string[]) =>
      espctl.json('output', 'on', index, '--for', duration, ...more);
    const timed = await onFor('4', '1s');
    expect(timed).toMatchObject({
      stderr: '',
      result: { outcome: 'confirmed', data: { state: 'on', timedBy: 'device' } },
    });
    expect((await espctl('output', 'on', '4')).code).toBe(0);
    await onFor('5', '1s');
    await pinIs(firmware, 'out5', 0);
    expect((await firmware.trace('out5')).map(({ value }) => value)).toEqual([0, 1, 0]);
    expect((await firmware.pins()).out4).toBe(1);
    expect((await onFor('5', '11m', '--dry-run')).result.data.wouldSend.at(-1)).toContain('after 11m');
  });

  test('a ventilation reading is listed once, and also has the name that a stock bridge gives it', async () => {
    const [espctl, firmware] = [newHouse(), await startFirmware('ventilation')];
    await espctl.adopt('attic', firmware.address);
    const silent = await espctl('entity', 'list');
    expect(silent).toMatchObject({ code: 0, stdout: expect.stringContaining('Outdoor air temperature') });
    expect(silent.stdout).not.toContain('outdoor_air_temp');
    new CanUnit(firmware);
    const read = async (name: string) => (await espctl('entity', 'get', name)).stdout;
    const own = await until(async () => /^-?\d.*\n/.exec(await read('Outdoor air temperature'))?.[0]);
    expect(await read('outdoor_air_temp')).toBe(own);
  });
});
