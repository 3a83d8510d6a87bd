import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { VirtualSmokeDetector } from '../../../src/demo/oxrs/smoke-detector.js';
import { VirtualTasmota } from '../../../src/demo/tasmota/device.js';
import { parseCondition } from '../../../src/services/watch/condition.js';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { buildStockProgram, hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { newMac } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { adopted, PATIENT } from '../monitoring/support.js';
import { startAlerts, startLeakNode, startLink } from './support.js';

/** A device with one alarm sensor. `sound` also works while it is stopped. */
interface Rig {
  adoptArgs: string[];
  /** For a sensor that has no device class. */
  condition?: string;
  sentence: string;
  /** The sentence for its end, where that is not the same with "has ended". */
  ending?: string;
  sound(isOn: boolean): unknown;
  stop(): unknown;
  start(): unknown;
  /** Left out for a device that uses no broker. */
  broker?: { stop(): unknown; start(): unknown };
  /** Its alarms are seen while the broker is still down. */
  isPolled?: true;
}

async function expectEachAlarmOnce(rig: Rig) {
  const espctl = newEspctl();
  await adopted(espctl, ...rig.adoptArgs, '--name', 'hall');
  await rig.sound(true);
  const alerts = startAlerts(espctl.home, { conditions: rig.condition && [parseCondition(rig.condition)] });
  const expected: string[] = [];
  async function expectNext(type: string) {
    expected.push(`${type} hall: ${type === 'firing' ? rig.sentence : (rig.ending ?? `${rig.sentence} has ended`)}`);
    await alerts.shows(() => alerts.lines.length >= expected.length);
    expect(alerts.said()).toEqual(expected);
  }
  const isLost = () => alerts.warnings.findLast((text) => /^hall: (lost|back)/.test(text))?.includes('lost');
  async function outage(part: Rig['broker'], meanwhile: () => unknown) {
    const before = alerts.warnings.length;
    await part.stop();
    await alerts.shows(() => alerts.warnings.slice(before).some((text) => text.startsWith('hall: lost')));
    await meanwhile();
    await part.start();
    await alerts.shows(() => !isLost());
  }

  await expectNext('firing');
  await alerts.ready;
  await outage(rig, () => {});
  expect(alerts.said(), 'An outage neither resolves nor repeats an alarm.').toEqual(expected);
  await rig.sound(false);
  await expectNext('resolved');

  await outage(rig, () => rig.sound(true));
  await expectNext('firing');
  await rig.sound(false);
  await expectNext('resolved');
  if (!rig.broker) return;

  await outage(rig.broker, async () => {
    await rig.sound(true);
    if (rig.isPolled) await expectNext('firing');
  });
  if (!rig.isPolled) await expectNext('firing');
  await rig.sound(false);
  await expectNext('resolved');
}

describe('an alarm from before the start, or from during an outage of the device or the broker, fires once', () => {
  describe.runIf(hasStockEsphome())("on ESPHome's host build", () => {
    beforeAll(() => buildStockProgram().then(() => {}));

    test('over the native API', async () => {
      const node = await startStockEsphome();
      const [link, other] = [await startLink(node.port), await node.adopted()];
      await expectEachAlarmOnce({
        ...link,
        adoptArgs: [`esphome://${link.address}`],
        sentence: 'leak alarm from "Zone 1"',
        sound: async (isOn) => expect((await other('entity', 'set', 'Pump', isOn ? 'on' : 'off')).code).toBe(0),
      });
    });
  });

  describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('on the bundled smoke detector', () => {
    beforeAll(() => buildHostProgram('smoke-detector').then(() => {}));

    test('with no broker, where a missing chip is a fault and does not end the alarm', async () => {
      const [firmware, espctl] = [await startFirmware('smoke-detector'), newEspctl()];
      await adopted(espctl, firmware.address, '--name', 'hall');
      const inputIs = (state: string) =>
        until(async () => (await firmware.get('/api/state')).smoke.inputs[2].state === state);
      const once = () => espctl.json('alert', '--once', ...PATIENT);
      await firmware.drive({ in9: 0 });
      await inputIs('active');
      expect(await once()).toMatchObject({ code: 6, lines: [{ type: 'firing', rule: 'smoke', name: 'Port 3' }] });
      await firmware.drive({ chip20: 0 });
      await inputIs('unknown');
      expect(await once()).toMatchObject({ code: 6, lines: [{ type: 'firing', rule: 'fault' }] });
      await firmware.drive({ chip20: 1, in9: 1 });
      await inputIs('inactive');
      expect(await once()).toMatchObject({ code: 0, lines: [{ type: 'resolved' }, { type: 'resolved' }] });
    });

    test('safe mode hides a missing chip, and does not end its alert', async () => {
      const [firmware, espctl] = [await startFirmware('smoke-detector'), newEspctl()];
      await adopted(espctl, firmware.address, '--name', 'hall');
      await firmware.drive({ chip20: 0 });
      await until(async () => (await firmware.get('/api/state')).smoke.inputs[2].state === 'unknown');
      const once = async () => (await espctl.json('alert', '--once', ...PATIENT)).lines;
      expect(await once()).toMatchObject([{ type: 'firing', name: expect.stringContaining('input chip') }]);
      await until(async () => {
        await firmware.powerCut();
        return (await firmware.get('/api/adopt')).espctl.safeMode;
      });
      expect(await once()).toMatchObject([{ type: 'firing', name: expect.stringContaining('safe mode') }]);
    });

    test('through a broker, and by polling', async () => {
      const [firmware, broker] = [await startFirmware('smoke-detector'), await startMosquitto()];
      // The modelled pins forget their levels at a restart, so the link stays cut until the alarm is back.
      const link = await startLink(firmware.port);
      let [isPowered, level] = [true, 1];
      await expectEachAlarmOnce({
        adoptArgs: [link.address, '--broker', broker.url],
        sentence: 'smoke alarm on port 3',
        broker,
        isPolled: true,
        sound(isOn) {
          level = isOn ? 0 : 1;
          return isPowered && firmware.drive({ in9: level });
        },
        stop() {
          isPowered = false;
          link.stop();
          return firmware.stop();
        },
        async start() {
          await firmware.start();
          isPowered = true;
          await firmware.drive({ in9: level });
          const state = level === 0 ? 'active' : 'inactive';
          await until(async () => (await firmware.get('/api/state')).smoke.inputs[2].state === state);
          link.start();
        },
      });
    });
  });

  test("on ESPHome's web server", async () => {
    const { url, leak, stop, start } = await startLeakNode();
    await expectEachAlarmOnce({ adoptArgs: [url], sentence: 'leak alarm from "Sink"', sound: leak, stop, start });
  });

  test.runIf(hasPeers('mosquitto'))('on ESPHome over MQTT', async () => {
    const broker = await startMosquitto();
    const config = { stat_t: '~/state', dev_cla: 'gas' };
    const sensor = { domain: 'binary_sensor', config, state: { state: 'OFF' } };
    let node: Awaited<ReturnType<typeof startMqttNode>> | undefined;
    const start = async () => (node = await startMqttNode(broker.url, 'hall', [sensor]));
    function stop() {
      node.powerCut();
      node = undefined;
    }
    await start();
    await expectEachAlarmOnce({
      adoptArgs: ['hall', '--kind', 'esphome', '--broker', broker.url],
      sentence: 'gas alarm from "It"',
      broker: { stop: () => broker.stop().then(stop), start: () => broker.start().then(start) },
      sound(isOn) {
        sensor.state = { state: isOn ? 'ON' : 'OFF' };
        return node?.report(sensor, sensor.state);
      },
      stop,
      start,
    });
  });

  test.runIf(hasPeers('mosquitto'))('on a Tasmota switch, which sends no event', async () => {
    const broker = await startMosquitto();
    const setUp = ['MqttHost 127.0.0.1', `MqttPort ${broker.port}`];
    const device = await new VirtualTasmota({ mac: newMac(), sensors: { Switch1: 'OFF' }, setUp }).start();
    onTestFinished(() => device.stop());
    await expectEachAlarmOnce({
      adoptArgs: [device.address, '--broker', broker.url],
      condition: 'Switch1=on',
      sentence: 'Switch1 is on, which meets Switch1=on',
      ending: 'Switch1 is off, which no longer meets Switch1=on',
      broker,
      isPolled: true,
      sound: (isOn) => Object.assign(device.sensors, { Switch1: isOn ? 'ON' : 'OFF' }),
      stop: () => device.stop(),
      start: () => device.start(),
    });
  });

  test.runIf(hasPeers('mosquitto'))('on the stock smoke detector', async () => {
    const { detector, broker, adoptArgs } = await stockDetector();
    await expectEachAlarmOnce({
      adoptArgs,
      sentence: 'smoke alarm on port 3',
      broker,
      sound: (isOn) => detector.sound(3, isOn),
      stop: () => detector.device.stop(),
      start: () => detector.device.start(),
    });
  });
});

async function stockDetector() {
  const [detector, broker] = [new VirtualSmokeDetector(), await startMosquitto()];
  await detector.device.start();
  onTestFinished(() => detector.device.stop());
  return { detector, broker, adoptArgs: [detector.device.address, '--broker', broker.url] };
}

describe.runIf(hasPeers('mosquitto'))('the stock smoke detector', () => {
  test('an alarm that ended unseen stays open, and does not hide the next', async () => {
    const [{ detector, adoptArgs }, espctl] = [await stockDetector(), newEspctl()];
    await adopted(espctl, ...adoptArgs, '--name', 'hall');
    detector.sound(3);
    const alerts = startAlerts(espctl.home);
    await alerts.ready;
    await detector.device.stop();
    detector.sound(3, false);
    await detector.device.start();
    await alerts.shows(() => alerts.warnings.some((text) => text.includes('cannot confirm that it has ended')));
    expect(alerts.lines).toMatchObject([{ type: 'firing' }]);
    detector.sound(3);
    detector.sound(3, false);
    await alerts.shows(() => alerts.lines.length === 3);
    expect(alerts.lines.map(({ type }) => type)).toEqual(['firing', 'firing', 'resolved']);
  });

  test('without a broker its alarms cannot be seen, and that fires', async () => {
    const [{ detector }, espctl] = [await stockDetector(), newEspctl()];
    await adopted(espctl, detector.device.address, '--name', 'hall');
    const alerts = startAlerts(espctl.home, { offlineMs: 1 });
    await alerts.shows(() => alerts.lines.length > 0);
    expect(alerts.lines).toMatchObject([{ type: 'firing', rule: 'unreadable', name: 'inputs', value: 'NO_BROKER' }]);
  });

  test('smoke watch runs a command for each change, and none for a status', async () => {
    const [{ detector, adoptArgs }, espctl] = [await stockDetector(), newEspctl()];
    await adopted(espctl, ...adoptArgs, '--name', 'hall');
    const watch = espctl.start('smoke', 'watch', '--json', '--exec', 'echo "$ESPCTL_EVENT_TYPE $ESPCTL_EVENT_PORT"');
    await watch.shows('"status"');
    detector.sound(3);
    detector.sound(3, false);
    await until(() => watch.stderr.includes('clear'));
    expect((await watch.stop()).stderr).toBe('alarm 3\nclear 3\n');
  });
});
