import { beforeAll, describe, expect, test } from 'vitest';
import { startBroker } from '../../../src/protocols/mqtt/server.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { startMuwerk } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { CanUnit } from '../ventilation/can-unit.js';
import { every } from '../ventilation/support.js';
import { adopted, oxrsOn, PATIENT, startWebNode, untilListening } from './support.js';

const twoWorkers = (espctl) => [1, 2].map(() => espctl.start('watch', '--share', 'team', '--json', ...PATIENT));
const numbers = Array.from({ length: 100 }, (_, at) => at + 1);

/** What each worker got, once they have `wanted` events between them. */
async function shares(workers, isCounted, wanted: number) {
  const got = () => workers.map(({ lines }) => lines.filter(isCounted));
  await until(() => got().flat().length >= wanted);
  return got;
}

describe.runIf(hasPeers('mosquitto'))('watch --share', () => {
  test('two workers get every event of every broker family exactly once between them', async () => {
    const mosquitto = await startMosquitto();
    const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
    const spy = await mosquitto.spy('none');
    const hall = await oxrsOn(mosquitto, 'hall');
    const garage = await startWebNode();
    await startMuwerk({ broker: mosquitto.url, client: 'porch' });
    await startMqttNode(mosquitto.url, 'pump', [
      { domain: 'sensor', config: { stat_t: '~/state' } },
      { domain: 'binary_sensor', config: { name: 'Float', stat_t: '~/state' } },
    ]);
    const mac = (number: number) => `06:00:00:00:00:${number.toString(16).padStart(2, '0')}`;
    const send = {
      hall: (number: number) => spy.publish('tele/hall', `{"count":${number}}`),
      porch: (number: number) => spy.publish('omu/porch/meter/count', `${number}`),
      pump: (number: number) => spy.publish('house/pump/sensor/it/state', `${number}`),
      comfoair: (number: number) => spy.publish('comfoair/supply_fan_flow', `${number}`),
      closeby: (number: number) => spy.publish('closeby', `{"${mac(number)}":"ARRIVE"}`),
    };
    const stopTicking = every(50, () => send.comfoair(0));
    const rows = [hall.address, `http://${garage.address}`, 'porch,muwerk', 'pump,esphome', 'comfoair,comfoair'];
    await adopted(espctl, '--file', scratchFile('f.csv', ['address,kind', ...rows, 'closeby,approximate'].join('\n')));
    stopTicking();

    const workers = twoWorkers(espctl);
    for (const [device, publish] of Object.entries(send)) await untilListening(workers, device, () => publish(0));
    const numberOf = ({ type, name, value }) => (type === 'arrive' ? Number.parseInt(name.slice(-2), 16) : value);
    for (const number of numbers) await Promise.all(Object.values(send).map((publish) => publish(number)));
    // Taking turns, one worker gets every ON, and must not drop them as repeats.
    for (const number of numbers) await spy.publish('house/pump/binary_sensor/it/state', number % 2 ? 'ON' : 'OFF');
    const got = await shares(workers, (line) => line.name === 'Float' || numberOf(line) > 0, 600);
    await hall.stop();
    await Promise.all(workers.map((worker) => worker.shows('"lost"')));

    for (const device of Object.keys(send)) {
      const own = got().map((lines) => lines.filter((line) => line.device === device && line.name !== 'Float'));
      expect(
        own
          .flat()
          .map(numberOf)
          .sort((one, other) => one - other),
        device,
      ).toEqual(numbers);
      expect(Math.min(...own.map(({ length }) => length)), device).toBeGreaterThan(0);
    }
    expect(got().flat()).toHaveLength(600);
    expect(workers[0].stderr).toContain('not those of garage');
    expect((await espctl('watch', 'garage', '--share', 'team')).code).toBe(2);
    await Promise.all(workers.map((worker) => worker.stop()));
  });

  describe.runIf(hasEsphome())('with the ventilation profile', () => {
    beforeAll(() => buildHostProgram('ventilation'), BUILD_TIMEOUT_MS);

    test('it is discovered once, each change of its unit reaches one worker, and wait reads it', async () => {
      const mosquitto = await startMosquitto();
      const firmware = await startFirmware('ventilation');
      const { unit } = new CanUnit(firmware);
      await until(async () => (await firmware.get('/api/state')).ventilation.errors);
      const spy = await mosquitto.spy('comfoair/+');
      await firmware.useBroker(mosquitto.port);
      await spy.heard('comfoair/errors');
      const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
      const { data } = (await espctl.json('discover', '--via', 'broker', ...PATIENT)).json;
      expect(data).toMatchObject([{ kind: 'espctl', mac: firmware.mac.toUpperCase(), state: 'new' }]);
      await adopted(espctl, firmware.address, '--name', 'attic');
      const workers = twoWorkers(espctl);
      await untilListening(workers, 'attic', () => spy.publish('comfoair/supply_fan_flow', '1'));

      // The firmware asks a quiet unit for its level and publishes each answer, so the first level, 2, can come at any
      // time before the workers listen, and a later one can come again until the firmware stops.
      const changed = (levels: number[]) => levels.filter((level) => level !== 2);
      const published = () => changed(spy.payloads('comfoair/fan_speed').map(Number));
      for (const level of [3, 1, 3, 0, 1, 3]) {
        unit.start('level', level);
        await until(() => published().at(-1) === level);
      }
      const waited = await espctl.json('wait', '--until', 'fan_speed>=3', ...PATIENT);
      expect([waited.code, waited.result.data.value]).toEqual([0, 3]);
      await firmware.stop('SIGKILL');
      await Promise.all(workers.map((worker) => worker.shows('"lost"')));
      await Promise.all(workers.map((worker) => worker.stop()));
      const lines = workers.flatMap((worker) => worker.lines).filter(({ name }) => name === 'fan_speed');
      await expect
        .poll(() => published().sort(), { timeout: 20_000 })
        .toEqual(changed(lines.map(({ value }) => value)).sort());
    });
  });
});

test('a broker that cannot share is refused, where it would stay silent', async () => {
  const broker = await startBroker('127.0.0.1', 0);
  afterFile(() => broker.close());
  const espctl = newEspctl({ ESPCTL_BROKER: broker.url });
  await adopted(espctl, (await oxrsOn(broker, 'hall')).address);
  const { code, stderr } = await espctl('watch', '--share', 'team', ...PATIENT);
  expect([code, stderr]).toEqual([2, expect.stringContaining('MQTT 5')]);
});
