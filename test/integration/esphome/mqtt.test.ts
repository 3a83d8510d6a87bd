import { beforeAll, describe, expect, test } from 'vitest';
import { discover } from '../../../src/drivers/esphome/recognise.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { startMqttNode } from './mqtt-node.js';
import { servicesOf } from './support.js';

const TOPICS = { stat_t: '~/state', cmd_t: '~/command' };
const simple = (domain: string, before: string, after?: string, config = {}) => ({
  domain,
  config: { ...TOPICS, ...config },
  state: { state: before },
  after: after === undefined ? undefined : { state: after },
});
const light = (before: object, after: object, config = {}) =>
  simple('light', JSON.stringify(before), JSON.stringify({ ...before, state: 'ON', ...after }), config);

describe.runIf(hasPeers('mosquitto'))('ESPHome through mosquitto', () => {
  let mosquitto;
  beforeAll(async () => {
    mosquitto = await startMosquitto();
  });

  async function adopted(name: string, entities, options?) {
    const [node, espctl] = [await startMqttNode(mosquitto.url, name, entities, options), newEspctl()];
    const { result } = await espctl.json('adopt', name, '--kind', 'esphome', '--broker', mosquitto.url);
    expect(result).toMatchObject({ outcome: 'confirmed', data: { name, firmware: { version: '2026.7.2' } } });
    return { node, espctl, services: servicesOf(espctl, { yes: true }) };
  }

  const cover = {
    domain: 'cover',
    config: { ...TOPICS, pos_t: '~/position/state', set_pos_t: '~/position/command' },
    state: { state: 'closed', 'position/state': '0' },
    after: { 'position/state': '40', state: 'open' },
  };
  const fan = {
    domain: 'fan',
    config: { ...TOPICS, pct_cmd_t: '~/speed_level/command', pct_stat_t: '~/speed_level/state', spd_rng_max: 3 },
    state: { state: 'OFF', 'speed_level/state': '1' },
    after: { state: 'ON', 'speed_level/state': '3' },
  };
  // With `use_abbreviations: false`.
  const climate = {
    domain: 'climate',
    config: {
      modes: ['off', 'heat'],
      mode_command_topic: '~/mode/command',
      mode_state_topic: '~/mode/state',
      temperature_command_topic: '~/target_temperature/command',
      temperature_state_topic: '~/target_temperature/state',
    },
    state: { 'mode/state': 'off', 'target_temperature/state': '20.0' },
    after: { 'mode/state': 'heat', 'target_temperature/state': '21.5' },
  };
  const versions = (installed: string) => JSON.stringify({ installed_version: installed, latest_version: '2' });
  const [date, time] = ['{"year":2027,"month":2,"day":3}', '{"hour":7,"minute":30,"second":0}'];
  const moment = `${date.slice(0, -1)},${time.slice(1)}`;
  const DOMAINS = [
    [simple('switch', 'OFF', 'ON'), ['toggle'], ['command ON']],
    [simple('number', '1.000000', '0.100000', { min: 0, max: 5, step: 0.1 }), ['0.1'], ['command 0.1']],
    [simple('select', 'a', 'B c', { ops: ['a', 'B c'] }), ['b c'], ['command B c']],
    [simple('text', 'x', 'café'), ['café'], ['command café']],
    [simple('lock', 'LOCKED', 'UNLOCKED'), ['unlock'], ['command UNLOCK']],
    [simple('valve', 'open', 'closed'), ['close'], ['command CLOSE']],
    [
      simple('alarm_control_panel', 'triggered', 'disarmed'),
      ['disarm', 'code=0042'],
      ['command {"state":"DISARM","code":"0042"}'],
    ],
    [simple('date', '{"year":2026,"month":1,"day":1}', date), ['2027-02-03'], [`command ${date}`]],
    [simple('time', '{"hour":0,"minute":0,"second":0}', time), ['07:30'], [`command ${time}`]],
    [simple('datetime', '', moment), ['2027-02-03 07:30'], [`command ${moment}`]],
    [cover, ['40'], ['position/command 40']],
    [fan, ['3'], ['speed_level/command 3', 'command ON']],
    [climate, ['heat', '21.5'], ['mode/command heat', 'target_temperature/command 21.5']],
  ];

  test('every domain is set on the topics that discovery names, and confirmed by a live state', async () => {
    const { node, services } = await adopted(
      'every',
      DOMAINS.map(([entity]) => entity),
    );
    for (const [{ domain }, words, commands] of DOMAINS) {
      expect(await services.set(`${domain}/It`, ...words), domain).toMatchObject({ outcome: 'confirmed' });
      await until(() => node.commands.length === commands.length);
      expect(node.commands.splice(0)).toEqual(commands.map((command) => `${domain}/${command}`));
    }
    const spy = await mosquitto.spy();
    await spy.client.roundTrip(new AbortController().signal);
    expect(spy.messages.filter(({ topic }) => /command$|ping/.test(topic))).toEqual([]);
  });

  test('an update, which reports the same until its restart, is sent and not failed', async () => {
    const { node, services } = await adopted('updating', [simple('update', versions('1'), versions('1'))]);
    expect(await services.set('It', 'install')).toMatchObject({ ok: true, outcome: 'sent' });
    await until(() => node.commands.includes('update/command INSTALL'));
  });

  test('a colour carries its own brightness, and a warm white brings the cold one along', async () => {
    const before = { state: 'OFF', color_mode: 'rgbww', brightness: 255, color: { r: 128, g: 0, b: 0, c: 51, w: 0 } };
    const color = { r: 0, g: 64, b: 128, c: 51, w: 204 };
    const { node, services } = await adopted('strip', [light(before, { color }, { supported_color_modes: ['rgbww'] })]);
    expect(
      await services.light('It', {
        color: { r: 0, g: 128, b: 255 },
        colorBrightness: 50,
        warmWhite: 80,
        transitionMs: 1000,
      }),
    ).toMatchObject({
      outcome: 'confirmed',
      data: { colorBrightness: 50, coldWhite: 20, warmWhite: 80 },
    });
    expect(node.commands).toEqual([`light/command ${JSON.stringify({ state: 'ON', color, transition: 1 })}`]);
    expect((await services.light('It', { brightness: 5, transitionMs: 400 })).error.message).toContain('whole seconds');
  });

  test('a cold and warm light, which is announced as color_temp, cannot confirm a temperature', async () => {
    const before = { state: 'OFF', color_mode: 'cwww', brightness: 255, color: { c: 255, w: 255 } };
    const config = {
      supported_color_modes: ['color_temp'],
      min_mirs: 153.8,
      max_mirs: 370.4,
      fx_list: ['Pulse', 'None'],
    };
    const { services } = await adopted('tube', [light(before, { color: { c: 0, w: 255 } }, config)]);
    expect((await services.features('It')).data).toMatchObject({
      colorModes: ['cwww'],
      effects: ['Pulse'],
      kelvinRange: [2700, 6502],
    });
    expect((await services.light('It', { kelvin: 2700 })).outcome).toBe('sent');
  });

  test('a light with several modes, which reports no state until it is first on, is off', async () => {
    const config = { supported_color_modes: ['color_temp', 'rgb'] };
    const { services } = await adopted('bulb', [light({ color: {} }, { state: 'OFF' }, config)]);
    expect((await services.get('It')).data.value).toBe('off');
    expect(await services.light('It', { state: 'off' })).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'off' },
    });
  });

  test('what the broker retained proves nothing: a hung or an offline node is exit 3, and is not surveyed', async () => {
    const { node, espctl } = await adopted('gone', [simple('switch', 'ON')]);
    await startMqttNode(mosquitto.url, 'here', []);
    node.isHung = true;
    expect((await espctl.json('entity', 'set', 'It', 'on', '--timeout', '1s')).code).toBe(3);
    const [spy, stop, found] = [await mosquitto.spy(), new AbortController(), []];
    const surveying = discover(spy.client, ({ brokerName }) => found.push(brokerName), stop.signal);
    await until(() => found.includes('here'));
    stop.abort();
    await surveying;
    expect(found).not.toContain('gone');
    node.powerCut();
    await until(() => spy.payloads('house/gone/status').includes('offline'));
    expect((await espctl.json('entity', 'get', 'It')).result.error.code).toBe('UNREACHABLE');
  });

  test('without discovery the usual topics serve', async () => {
    const { espctl } = await adopted('plain', [light({ state: 'OFF', color_mode: 'onoff' }, {})], { discovery: false });
    expect((await espctl.json('light', 'on')).result).toMatchObject({ outcome: 'confirmed', data: { state: 'on' } });
  });

  test('events and logs leave out what was retained, a restart is seen, and the will ends a stream', async () => {
    const sensor = simple('sensor', '20.0', undefined, { unit_of_meas: '°C' });
    const button = { domain: 'button', config: { cmd_t: '~/command', dev_cla: 'restart' } };
    const { node, services } = await adopted('feed', [sensor, button]);
    await node.log('[W][old:1]: stale');
    expect((await services.restart()).outcome).toBe('confirmed');
    const [events, logs] = await Promise.all([services.stream('events'), services.stream('logs')]);
    await Promise.all([node.report(sensor, { state: '20.5' }), node.log('\x1b[1;31m[E][wifi:7][task]: lost\x1b[0m')]);
    expect(await events.shows(Boolean)).toMatchObject({ type: 'metric', value: 20.5, unit: '°C' });
    expect(await logs.shows(Boolean)).toMatchObject({ level: 'error', tag: 'wifi', message: 'lost' });
    node.powerCut();
    await events.shows(({ type }) => type === 'lost');
  });

  test('a name with a wildcard is refused', async () => {
    expect((await newEspctl()('adopt', '+', '--kind', 'esphome', '--broker', mosquitto.url)).code).toBe(2);
  });
});
