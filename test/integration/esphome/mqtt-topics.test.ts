import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from './mqtt-node.js';
import { servicesOf } from './support.js';

const entity = (domain: string, before: string, after?: string, config = {}) => ({
  domain,
  config: { stat_t: '~/state', cmd_t: '~/command', ...config },
  state: { state: before },
  after: after === undefined ? undefined : { state: after },
});
const relay = entity('switch', 'OFF', 'ON');

describe.runIf(hasPeers('mosquitto'))("ESPHome's topics and values on mosquitto", () => {
  let mosquitto;
  beforeAll(async () => {
    mosquitto = await startMosquitto();
  });

  async function adopted(name: string, entities, options?, ...flags: string[]) {
    const [node, espctl] = [await startMqttNode(mosquitto.url, name, entities, options), newEspctl()];
    const adoption = await espctl('adopt', name, '--kind', 'esphome', '--broker', mosquitto.url, ...flags);
    expect(adoption.code, adoption.stderr).toBe(0);
    return { node, espctl, adoption, services: servicesOf(espctl, { yes: true }) };
  }

  test.for([
    ['deep', { prefix: 'home/deep', discoveryPrefix: 'ha/discovery' }, []],
    ['quiet', { prefix: 'home/floor/quiet', discovery: false }, []],
    ['given', { prefix: 'home/x', discovery: false }, ['--topic-prefix', 'home/x']],
  ])('the entities of "%s" are found with %j', async ([name, options, flags]) => {
    const { services } = await adopted(name, [relay], options, ...flags);
    expect((await services.set('It', 'on')).outcome).toBe('confirmed');
  });

  test('adoption names --topic-prefix when it finds no entities', async () => {
    const { adoption } = await adopted('lost', [relay], { prefix: 'home/y', discovery: false });
    expect(adoption.stderr).toContain('--topic-prefix');
  });

  test.for([
    ['plug', true],
    ['lamp', false],
  ])('"%s" with a MAC suffix outlives its sibling (discovery: %s)', async ([yamlName, discovery]) => {
    const options = { yamlName, discovery };
    const sensor = entity('sensor', '1');
    const { node, services } = await adopted(`${yamlName}-0a0b0c`, [relay, sensor], options);
    const sibling = await startMqttNode(mosquitto.url, `${yamlName}-0d0e0f`, [relay], options);
    const [events, spy] = await Promise.all([services.stream('events'), mosquitto.spy()]);
    sibling.powerCut();
    await until(() => spy.payloads(`${yamlName}/status`).includes('offline'));
    expect((await services.set('switch/It', 'on')).outcome).toBe('confirmed');
    await node.report(sensor, { state: '2' });
    await events.shows(({ value }) => value === 2);
    expect(events.lines.map(({ type }) => type)).not.toContain('lost');
    node.isHung = true;
    expect((await services.with({ timeoutMs: 1000 }).get('switch/It')).error.code).toMatch(/UNREACHABLE|TIMEOUT/);
  });

  test('a node with a MAC suffix restarts, and shows its log only while no sibling shares the topic', async () => {
    const button = { domain: 'button', config: { cmd_t: '~/command', dev_cla: 'restart' } };
    const { node, espctl, services } = await adopted('fan-0a0b0c', [button], { yamlName: 'fan' });
    expect((await services.restart()).outcome).toBe('confirmed');
    const logs = await services.stream('logs');
    await node.log('[I][app:1]: mine');
    await logs.shows(({ message }) => message === 'mine');
    await logs.end();
    await startMqttNode(mosquitto.url, 'fan-0d0e0f', [], { yamlName: 'fan' });
    expect((await espctl('logs')).stderr).toContain('both log to fan/debug');
  });

  test('the log follows the topic prefix, not a status topic of its own', async () => {
    const { node, services } = await adopted('moved', [relay], { status: 'availability/moved' });
    const logs = await services.stream('logs');
    await node.log('[I][app:1]: here');
    await logs.shows(({ message }) => message === 'here');
  });

  test.for([
    ['text', {}, true, '1.10', '1.10'],
    ['volts', { unit_of_meas: 'V' }, true, 1.1, '1.1'],
    ['either', {}, false, 1.1, '1.10'],
  ])('the payload 1.10 of the sensor "%s"', async ([name, config, discovery, value, printed]) => {
    const { espctl, services } = await adopted(name, [entity('sensor', '1.10', undefined, config)], { discovery });
    expect((await services.get('It')).data.value).toBe(value);
    expect((await espctl('entity', 'get', 'It')).stdout).toBe(`${printed}\n`);
  });

  test('a retained state never skips a command, and close values stay apart', async () => {
    const number = entity('number', '2000000.000000', '2000001.000000', { min: 0, max: 1e8, step: 1 });
    const climate = {
      domain: 'climate',
      config: { temp_lo_cmd_t: '~/low/command', temp_hi_cmd_t: '~/high/command', temp_hi_stat_t: '~/high/state' },
      state: { 'high/state': '14.0' },
    };
    const { node, services } = await adopted('values', [entity('switch', 'ON'), number, climate]);
    expect((await services.set('number/It', '16777217')).error.hint).toContain('16777216');
    expect((await services.set('climate/It', 'targetLow=25')).error.message).toContain('above its targetHigh (14)');
    expect((await services.set('switch/It', 'on')).outcome).toBe('sent');
    expect(await services.set('number/It', '2000001')).toMatchObject({
      outcome: 'confirmed',
      data: { value: 2000001 },
    });
    expect(node.commands).toEqual(['switch/command ON', 'number/command 2000001']);
  });
});
