import { beforeAll, describe, expect, test } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { useDevice } from '../../../src/services/device/devices.js';
import { setEntity } from '../../../src/services/entity/entities.js';
import { exitCodeOfStatus, smokeStatus } from '../../../src/services/smoke/status.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile } from '../../support/scratch.js';
import { hasStockEsphome } from '../../support/stock-esphome.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { houseOf, on, outcomes } from './support.js';

const status = (session) => smokeStatus(session, {});

async function webNode() {
  const node = await new VirtualWebNode().start();
  afterFile(() => node.stop());
  return node;
}

const editRecord = (name: string, edit) => (session) =>
  session.store.update(({ devices }) => devices.save(edit(devices.find('name', name))));

describe.runIf(hasStockEsphome() && hasPeers('mosquitto'))('smoke status across families', () => {
  beforeAll(() => buildHostProgram('smoke-detector'), BUILD_TIMEOUT_MS);

  const inputIs = (firmware, state: string) =>
    until(async () => (await firmware.get('/api/state')).smoke.inputs[2].state === state);

  /** The kitchen is a host build too, but espctl knows it only as an ESPHome node with binary sensors. */
  async function house() {
    const [board, kitchen, garage] = [
      await startFirmware('smoke-detector'),
      await startFirmware('smoke-detector'),
      await webNode(),
    ];
    await Promise.all([inputIs(board, 'inactive'), inputIs(kitchen, 'inactive')]);
    const devices = {
      kitchen: { target: `esphome://127.0.0.1:${kitchen.apiPort}`, kind: 'esphome' },
      garage: { target: garage.address },
      hall: { target: board.address },
    };
    return { kitchen, garage, ...(await houseOf(devices)) };
  }

  test('it reads boards and sensors, and exits 6 on the alarm of a sensor', async () => {
    const { run, kitchen, home } = await house();
    const clear = await run({}, status);
    expect([exitCodeOfStatus(clear), outcomes(clear)]).toEqual([0, ['hall confirmed', 'kitchen confirmed']]);
    expect(outcomes(await run(on('all'), status))).toEqual(['kitchen confirmed', 'garage skipped', 'hall confirmed']);
    expect(outcomes(await run({}, (session) => smokeStatus(session, { ports: [3] })))).toEqual(['hall confirmed']);
    expect(await run(on('garage'), status)).toMatchObject([{ error: { code: 'UNSUPPORTED' } }]);
    await expect(run(on('g*'), status)).rejects.toThrow('no alarm board and no smoke sensor');

    await kitchen.drive({ in9: 0 });
    await inputIs(kitchen, 'active');
    const [{ data }] = await run(on('kitchen'), status);
    expect(data).toMatchObject({ state: 'alarm', ports: [] });
    expect(data.sensors).toContainEqual({ id: 'binary_sensor/Port 3', name: 'Port 3', state: 'alarm' });
    expect(await newEspctl({ ESPCTL_HOME: home })('smoke', 'status', 'kitchen')).toMatchObject({
      code: 6,
      stdout: expect.stringContaining('kitchen: ALARM on "Port 3"; clear on "Port 1", '),
    });

    await run({}, (session) => useDevice(session, 'hall'));
    expect(outcomes(await run({}, status))).toEqual(['hall confirmed']);
  });

  test('a sensor that is away fails the run, and any other device does not', async () => {
    const { run, kitchen, garage, warnings } = await house();
    garage.stop();
    expect([exitCodeOfStatus(await run({}, status)), warnings]).toEqual([0, []]);

    const asReleased = ({ facts: { hasSmokeSensors: _, ...facts }, ...record }) => ({ ...record, facts });
    for (const name of ['garage', 'kitchen']) await run({}, editRecord(name, asReleased));
    const old = await run({}, status);
    expect([exitCodeOfStatus(old), outcomes(old)]).toEqual([0, ['hall confirmed', 'kitchen confirmed']]);
    expect(warnings).toEqual(['Could not look for smoke sensors on garage.']);

    await kitchen.stop();
    const away = await run({}, status);
    expect([exitCodeOfStatus(away), outcomes(away)]).toEqual([5, ['hall confirmed', 'kitchen failed']]);
  });

  test('a known sensor is not forgotten while only the web server answers, which reports no device class', async () => {
    const { run } = await houseOf({ garage: { target: (await webNode()).address } });
    await run(
      {},
      editRecord('garage', (record) => ({ ...record, facts: { ...record.facts, hasSmokeSensors: true } })),
    );
    for (const _run of [1, 2]) expect(await run({}, status)).toMatchObject([{ error: { code: 'REFUSED' } }]);
  });

  test('device classes are read through a broker too, and a sensor with no state is unknown', async () => {
    const { url } = await startMosquitto();
    const sensor = {
      domain: 'binary_sensor',
      config: { stat_t: '~/state', dev_cla: 'smoke' },
      state: { state: 'None' },
    };
    const config = { stat_t: '~/state', cmd_t: '~/command', dev_cla: 'blind' };
    const blind = { domain: 'cover', config, state: { state: 'closed' }, after: { state: 'open' } };
    await startMqttNode(url, 'attic', [sensor, blind]);
    const { run } = await houseOf({ attic: { target: 'attic', kind: 'esphome' } }, { broker: url });
    const results = await run({}, status);
    expect([exitCodeOfStatus(results), results[0].data.state]).toEqual([3, 'unknown']);
    const opened = await run({}, (session) => setEntity(session, { entity: 'cover/It', words: ['open'] }));
    expect(outcomes(opened)).toEqual(['attic confirmed']);
  });
});
