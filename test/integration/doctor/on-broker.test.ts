import { beforeEach, describe, expect, it } from 'vitest';
import { hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { startMuwerk, startOxrs } from '../../support/virtual.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from '../esphome/mqtt-node.js';
import { adoptedStockBridge } from '../ventilation/support.js';
import { newPatient } from './support.js';

describe.runIf(hasPeers('mosquitto'))('on a broker', () => {
  let broker;
  let espctl;
  let retain;
  beforeEach(async () => {
    broker = await startMosquitto();
    espctl = newPatient({ ESPCTL_BROKER: broker.url });
    const spy = await broker.spy('nothing');
    retain = (topic: string, payload: string) => spy.publish(topic, payload, true);
  });

  const startBoard = (clientId: string, topicPrefix?: string) =>
    startOxrs({ mqtt: { broker: '127.0.0.1', port: broker.port, clientId, topicPrefix } });
  const retainedTopics = async () => (await espctl.doctor()).of('retained').map(({ topic }) => topic);

  it('finds a retained OXRS command, which does run again, and its hint removes it', async () => {
    const board = await startBoard("anna's lamp");
    await espctl.adopt(board.address, '--name', 'porch');
    expect((await espctl.doctor()).of('retained')).toMatchObject([{ status: 'ok' }]);
    await retain("cmnd/anna's lamp", '{"channels":[{"strip":1,"state":"on"}]}');
    await until(() => board.commands.length === 1);
    board.restart();
    await until(() => board.boots === 2 && board.link?.isConnected && board.commands.length === 2);
    const { code, of } = await espctl.doctor();
    expect([code, of('retained')]).toMatchObject([6, [{ device: 'porch', status: 'failed' }]]);
    await espctl.follow(of('retained')[0].hint);
    expect((await espctl.doctor()).code).toBe(0);
  });

  it('fails a retained config only when it undoes a stored setting', async () => {
    const board = await startBoard('lamp');
    await espctl.adopt(board.address);
    const verdict = async () => (await espctl.doctor()).of('retained')[0];
    await retain('conf/lamp', '{"channels":[{"count":3,"strip":1}],"apiToken":"hush-hush"}');
    const harmless = await verdict();
    expect(harmless).toMatchObject({ status: 'warning', topic: 'conf/lamp' });
    expect(JSON.stringify(harmless)).not.toContain('hush-hush');
    await retain('conf/lamp', '{"channels":[{"strip":1,"count":5}]}');
    expect(await verdict()).toMatchObject({ status: 'failed', message: expect.stringMatching(/stored channels/) });
    await board.stop();
    expect(await verdict()).toMatchObject({ status: 'warning', message: expect.stringMatching(/could not be read/) });
  });

  it.each(['omu', ''])("tells muwerk's commands from its reports under the token '%s'", async (outDomainToken) => {
    await startMuwerk({ broker: broker.url, client: 'shed', outDomainToken, alwaysRetained: true });
    await espctl.adopt('shed', '--kind', 'muwerk', '--out-domain-token', outDomainToken);
    for (const topic of ['shed/led/light/set', 'mu/led/light/mode/set', 'shed/led/light/state/get', 'barn/led/set']) {
      await retain(topic, 'on');
    }
    expect((await retainedTopics()).sort()).toEqual(['mu/led/light/mode/set', 'shed/led/light/set']);
  });

  it.each([
    [true, 'house/garage/switch/it/command'],
    [false, 'garage/switch/it/command'],
  ])("finds ESPHome's, with discovery %s", async (discovery, topic) => {
    const entity = { domain: 'switch', config: { stat_t: '~/state', cmd_t: '~/command' }, state: { state: 'ON' } };
    await startMqttNode(broker.url, 'garage', [entity], { discovery });
    await espctl.adopt('garage', '--kind', 'esphome');
    await retain(topic, 'OFF');
    expect(await retainedTopics()).toEqual([topic]);
  });

  it("finds the ventilation bridge's", async () => {
    const bridge = await adoptedStockBridge(broker);
    espctl = newPatient({ ESPCTL_HOME: bridge.espctl.home });
    await bridge.publish('fan_speed', '2', true);
    await bridge.publish('commands/boost_60_min', '1', true);
    const { walk, of } = await espctl.doctor('attic');
    expect(walk).toBe('skipped skipped skipped ok ok');
    expect(of('retained')).toMatchObject([{ status: 'failed', topic: `${bridge.prefix}/commands/boost_60_min` }]);
  });

  it.runIf(hasEsphome() && hasNamespace())(
    'walks to the bundled firmware, which ignores a retained command and obeys a retained config',
    async () => {
      const firmware = await startFirmware('smoke-detector');
      // Before it subscribes: a subscriber gets a retained message as a live one, and would rightly restart.
      await retain(`cmnd/${firmware.clientId}`, '{"restart":true}');
      await retain(`conf/${firmware.clientId}`, '{"inputs":[{"index":3,"invert":true}]}');
      await espctl.adopt(firmware.address, '--name', 'hall');
      const { walk, of } = await espctl.doctor('hall');
      expect(walk).toBe('ok ok,ok ok ok ok');
      expect(of('round-trip')[0].message).toContain('answered through the broker');
      expect(of('retained')).toMatchObject([{ status: 'warning', topic: `conf/${firmware.clientId}` }]);
      expect(firmware.log()).not.toContain('Restarting');
    },
    900_000,
  );

  it('finds adopted twins across families, and minds letter case', async () => {
    const first = await startBoard('shed', 'garden');
    await espctl.adopt(first.address, '--name', 'lamp');
    await first.stop();
    await espctl.adopt((await startBoard('Shed')).address, '--name', 'bystander');
    await startMuwerk({ broker: broker.url, client: 'shed' });
    await espctl.adopt('shed', '--kind', 'muwerk', '--name', 'led');
    const twins = [{ status: 'failed', message: 'lamp, led have the same client id, "shed".' }];
    expect((await espctl.doctor()).of('client-id')).toMatchObject(twins);
    expect((await espctl.doctor('led')).of('client-id')).toMatchObject(twins);
    expect((await espctl.doctor('bystander')).code).toBe(0);
  });

  it('finds a twin that nobody adopted, under any prefix, and only warns once it is gone', async () => {
    const ours = await startBoard('lamp');
    await espctl.adopt(ours.address, '--name', 'porch');
    await ours.stop();
    const twin = await startBoard('lamp', 'next/door');
    const message = expect.stringContaining(twin.payload.network.mac);
    expect((await espctl.doctor()).of('client-id')).toMatchObject([{ device: 'porch', status: 'failed', message }]);
    await twin.stop();
    const [gone] = (await espctl.doctor()).of('client-id');
    expect(gone).toMatchObject({ status: 'warning', topic: 'next/door/stat/lamp/adopt' });
    await espctl.follow(gone.hint);
    expect((await espctl.doctor()).of('client-id')).toMatchObject([{ status: 'ok' }]);
  });
});
