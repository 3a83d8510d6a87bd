import { beforeAll, describe, expect, test } from 'vitest';
import { macSuffix } from '../../../src/core/mac.js';
import { METRIC_NAMES } from '../../../src/drivers/capabilities/ventilation-metrics.js';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { from, LAPTOP, PHONE, pcap } from '../proximity/captures.js';
import { CanUnit } from '../ventilation/can-unit.js';

const ENABLED = { hassDiscoveryEnabled: true };
const PROFILES = ['light', 'smoke-detector', 'ventilation', 'proximity', 'node-link'];

/** A device with discovery on, and a client that follows the broker as Home Assistant does. */
async function announced(profile: string, config = {}) {
  const [firmware, mosquitto] = await Promise.all([startFirmware(profile), startMosquitto()]);
  const spy = await mosquitto.spy();
  const configure = async (settings: object) => expect((await firmware.post('/api/config', settings)).status).toBe(204);
  await configure({ ...ENABLED, ...config });
  await firmware.useBroker(mosquitto.port);

  const latest = () => new Map(spy.messages.map(({ topic, payload }) => [topic, payload]));
  /** The discovery and state topics that have not been cleared. */
  const topics = () =>
    [...latest()].filter(([topic, payload]) => payload && /\/config$|stat\/.*\/hass\//.test(topic)).map(([at]) => at);
  const configTopics = () => topics().filter((topic) => topic.endsWith('/config'));
  const ids = () => configTopics().map((topic) => topic.split('/').at(-2));
  const entity = async (id: string) => {
    const topic = await until(() => configTopics().find((one) => one.endsWith(`/${id}/config`)), id);
    return JSON.parse(latest().get(topic));
  };
  /** The state, or `unavailable`. */
  const state = async (id: string) => {
    const { availability, state_topic } = await entity(id);
    const isAvailable = availability.every(({ topic, payload_available }) => latest().get(topic) === payload_available);
    const payload = isAvailable ? latest().get(state_topic) : 'unavailable';
    return payload?.startsWith('{') ? JSON.parse(payload) : payload;
  };
  const shows = (id: string, wanted: unknown) => expect.poll(() => state(id), { timeout: 20_000 }).toEqual(wanted);
  const send = async (id: string, payload: string) => spy.publish((await entity(id)).command_topic, payload);
  await entity('restart');
  return { firmware, mosquitto, spy, configure, topics, ids, entity, shows, send };
}

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())('Home Assistant discovery', () => {
  beforeAll(async () => {
    for (const profile of PROFILES) await buildHostProgram(profile);
  }, BUILD_TIMEOUT_MS);

  test('is switched on by config set, and a locked light obeys and reports', async () => {
    const { firmware, configure, topics, entity, shows, send } = await announced('light');
    const node = `espctl_${firmware.mac.replaceAll(':', '').toLowerCase()}`;
    await configure({});
    await until(() => topics().length === 0);
    const espctl = newEspctl({ ESPCTL_PASSWORD: 'long enough' });
    expect((await espctl('adopt', firmware.address)).code).toBe(0);
    expect((await espctl('config', 'set', 'hassDiscoveryEnabled=true')).code).toBe(0);
    expect((await firmware.request('/api/config')).status).toBe(401);

    expect(await entity('light_strip')).toEqual({
      schema: 'json',
      brightness: true,
      supported_color_modes: ['rgb'],
      effect: true,
      effect_list: expect.arrayContaining(['None', 'Rainbow']),
      name: 'strip',
      unique_id: `${node}_light_strip`,
      state_topic: `stat/${firmware.clientId}/hass/light_strip`,
      command_topic: `cmnd/${firmware.clientId}/hass/light_strip`,
      availability: [
        {
          topic: `stat/${firmware.clientId}/lwt`,
          payload_available: '{"online":true}',
          payload_not_available: '{"online":false}',
        },
      ],
      availability_mode: 'all',
      device: {
        identifiers: [node],
        connections: [['mac', firmware.mac.toLowerCase()]],
        name: `espctl-light-${macSuffix(firmware.mac)}`,
        manufacturer: 'espctl',
        model: 'espctl.light',
        sw_version: expect.stringMatching(/^\d+\.\d+/),
      },
      origin: { name: 'espctl' },
    });
    expect(topics()).toContain(`homeassistant/light/${node}/light_strip/config`);

    const orange = { state: 'ON', brightness: 100, color: { r: 255, g: 128, b: 0 } };
    await send('light_strip', JSON.stringify(orange));
    await shows('light_strip', { ...orange, color_mode: 'rgb', effect: 'None' });
    await send('light_led', '{"state":"ON","brightness":51}');
    await expect.poll(async () => (await firmware.pins()).led).toBeCloseTo(0.2);
    await firmware.stop('SIGKILL');
    await shows('light_led', 'unavailable');
  });

  test('shows an alarm, an unreadable input as unknown, and no input that cannot carry an alarm', async () => {
    const { firmware, spy, configure, topics, ids, entity, shows, send } = await announced('smoke-detector');
    expect(await entity('port_2')).toMatchObject({ device_class: 'smoke' });
    await shows('port_2', 'OFF');
    await firmware.drive({ in6: 0 });
    await shows('port_2', 'ON');
    await send('restart', 'PRESS');
    expect(await spy.heard(`stat/${firmware.clientId}/result`)).toContain('port 2 is in alarm');

    await firmware.drive({ chip20: 0 });
    await shows('port_2', 'None');
    await shows('board_fault', 'ON');
    await configure({ ...ENABLED, inputs: [{ index: 6, type: 'button' }] });
    await until(() => !topics().some((topic) => topic.includes('/port_2')));
    expect(ids()).toHaveLength(15 + 2);
  });

  test('has every metric of the ventilation unit, available only with the unit, and its controls', async () => {
    const { firmware, ids, entity, shows, send } = await announced('ventilation');
    await shows('unit_online', 'OFF');
    await shows('outdoor_air_temp', 'unavailable');
    new CanUnit(firmware);
    await shows('outdoor_air_temp', '-1.0');
    await shows('heating_season', 'ON');
    await shows('next_fan_change', 'None');
    await shows('errors', 'none');
    await expect.poll(ids).toEqual(expect.arrayContaining([...METRIC_NAMES]));

    for (const select of ['fan_speed', 'bypass_activation_mode', 'temp_profile']) {
      for (const option of (await entity(select)).options) {
        await send(select, option);
        await shows(select, option);
      }
    }
    await send('away', 'ON');
    await shows('away', 'ON');
    await send('boost_10_min', 'PRESS');
    await shows('operating_mode', 'boost');
  });

  test('shows presence for any device, and for each that the config names', async () => {
    const proximity = { zone: 'social', track: PHONE, include: [PHONE, LAPTOP, 'AA:BB:CC'] };
    const { firmware, ids, shows } = await announced('proximity', { proximity });
    const [phone, laptop] = [PHONE, LAPTOP].map((mac) => `presence_${mac.replaceAll(':', '').toLowerCase()}`);
    await shows('presence', 'OFF');
    await firmware.post('/board/radio', { capture: pcap([from(PHONE, 0, -30)]).toString('base64') });
    await shows(phone, 'ON');
    await shows(laptop, 'OFF');
    await shows('presence', 'ON');
    await shows('devices_present', '1');
    expect(ids().sort()).toEqual(['devices_present', 'presence', phone, laptop, 'restart'].sort());
  });

  test("shows node-link's sensors, and restarts on request", async () => {
    const { firmware, spy, ids, send } = await announced('node-link');
    await expect.poll(() => ids().filter((id) => id.startsWith('sensor_'))).not.toEqual([]);
    await send('restart', 'PRESS');
    await until(() => spy.payloads(`stat/${firmware.clientId}/lwt`).length >= 3);
  });

  test('leaves nothing behind after a new prefix, a new client id, or being switched off while offline', async () => {
    const { firmware, mosquitto, configure, topics, entity } = await announced('light');
    const { unique_id } = await entity('light_led');
    const isOnly = (pattern: RegExp) => topics().length === 5 && topics().every((topic) => pattern.test(topic));
    await until(() => isOnly(/^(homeassistant|stat)\//));

    await configure({ ...ENABLED, hassDiscoveryTopicPrefix: 'a/b/c' });
    await until(() => isOnly(/^(a\/b\/c|stat)\//));
    await firmware.useBroker(mosquitto.port, { clientId: 'porch', topicPrefix: 'home', topicSuffix: 'front' });
    await until(() => isOnly(/^(a\/b\/c|home\/stat\/porch\/front)\//));
    await expect
      .poll(() => entity('light_led'))
      .toMatchObject({ unique_id, command_topic: 'home/cmnd/porch/front/hass/light_led' });

    await firmware.post('/api/mqtt', {});
    await configure({});
    await firmware.powerCut();
    expect(topics()).toHaveLength(5);
    await firmware.useBroker(mosquitto.port);
    await until(() => topics().length === 0);
  });

  test('keeps its entities through a restart when a retained conf message is what enables it', async () => {
    const { firmware, spy, configure, topics } = await announced('light');
    await configure({});
    await until(() => topics().length === 0);
    await spy.publish(`conf/${firmware.clientId}`, JSON.stringify(ENABLED), true);
    await until(() => topics().length === 5);

    spy.messages.length = 0;
    await firmware.powerCut();
    await until(() => topics().length === 5);
    expect(spy.messages.filter(({ payload }) => payload === '')).toEqual([]);
  });
});
