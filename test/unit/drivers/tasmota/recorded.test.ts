// Replies of real devices, from 5.10 to 16.0.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { stateEvents } from '../../../../src/drivers/tasmota/events.js';
import { USUAL_WORDS } from '../../../../src/drivers/tasmota/facts.js';
import { healthOf } from '../../../../src/drivers/tasmota/health.js';
import { layoutOf, powerWordsIn } from '../../../../src/drivers/tasmota/layout.js';
import { lookIn } from '../../../../src/drivers/tasmota/light-look.js';
import { parseLogLine } from '../../../../src/drivers/tasmota/logs.js';
import { installedIn } from '../../../../src/drivers/tasmota/ota.js';
import { answerTo, expectAccepted, parseReply } from '../../../../src/drivers/tasmota/reply.js';
import { sensedIn } from '../../../../src/drivers/tasmota/sensors.js';
import { settingsInStatus } from '../../../../src/drivers/tasmota/settings.js';
import { ipOf, macOf, titleOf } from '../../../../src/drivers/tasmota/status.js';
import { announcementIn } from '../../../../src/drivers/tasmota/topics.js';
import { hasSamples, sampleNames, samplePath } from '../../../support/samples.js';

const used = new Set<string>();

function textOf(name: string) {
  used.add(name);
  return readFileSync(samplePath('tasmota', name), 'utf8');
}

/** A recording from the broker has a message for each topic. `name#1` is the second device in one. */
function statusOf(sample: string) {
  const [name, device] = sample.split('#');
  if (name.startsWith('http')) return parseReply(textOf(name));
  const messages = Object.entries(JSON.parse(textOf(name))).filter(([topic]) => topic.split('.')[1] === device);
  return Object.assign({}, ...messages.map(([, message]) => parseReply(JSON.stringify(message))));
}

const readingsOf = (message, shutters = []) =>
  sensedIn(message, shutters, USUAL_WORDS).map(({ entity, reading }) =>
    `${entity.id} ${reading.value} ${entity.unit ?? ''}`.trim(),
  );

const messageNoted = (note: string) =>
  parseReply(
    textOf('messages.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .find((message) => message.note.startsWith(note)).payload,
  );

describe.runIf(hasSamples)('recorded replies', () => {
  test.each([
    ['http-status0-5.10.0-german.invalid.txt', '5.10.0', 'XXX', -91, undefined, 'OFF', ''],
    ['mqtt-status-6.3.0.12.json', '6.3.0.12', 'Device 1', undefined, 157_005, 'ON', ''],
    ['mqtt-status-8.1.0.3.json', '8.1.0.3', 'Device 2', -64, 1_515_411, 'ON OFF OFF', ''],
    ['http-status0-8.5.0-shutter.invalid.txt', '8.5.0', 'Device 17', -80, 1_370_937, '', ''],
    ['mqtt-status-8.5.1.json', '8.5.1', expect.stringMatching(/^Device/), -60, 22_077_508, 'OFF', ''],
    ['mqtt-status-8.5.1.json#1', '8.5.1', expect.any(String), -54, 15_901_708, 'OFF OFF', ''],
    ['mqtt-status-8.5.1.json#2', '8.5.1', expect.any(String), -73, 7_049_889, '', 'rgb'],
    ['mqtt-status-9.5.0.4.json', '9.5.0.4', 'Device 8', -62, 27_756_900, '', ''],
    ['http-status0-11.1.0-plug.json', '11.1.0', 'Device 16', -74, 100_987, 'OFF', ''],
    ['mqtt-status-12.1.1.5.json', '12.1.1.5', 'Device 9', -74, 4_413_274, 'OFF ON OFF', ''],
    ['mqtt-status-12.4.0.json', '12.4.0', 'Device 12', -74, 10_050_142, 'OFF', ''],
    ['mqtt-status-14.2.0.6.json', '14.2.0.6', 'Device 13', -51, 74_227, '', ''],
    ['http-status0-16.0.0-plug.json', '16.0.0', 'Device 21', -70, 4340, 'ON', ''],
    ['http-status0-16.0.0-rgbct.json', '16.0.0', 'Gerät 20', -75, 4229, '', 'rgbct'],
  ])('%s', (sample, ...expected) => {
    const status = statusOf(sample);
    const [{ firmware, rssi, uptimeSeconds }, { relays, lights }] = [healthOf(status), layoutOf(status)];
    const states = relays.map(({ index }) => powerWordsIn(status.StatusSTS).get(index)).join(' ');
    expect([
      firmware.version,
      titleOf(status),
      rssi,
      uptimeSeconds,
      states,
      lights.map(({ type }) => type).join(),
    ]).toEqual(expected);
  });

  test.each([
    [
      'http-status0-5.10.0-german.invalid.txt',
      2,
      ['sensor/AM2301/Temperatur 1.5 °C', 'sensor/AM2301/Feuchtigkeit 99.9 %'],
    ],
    ['mqtt-status-6.3.0.12.json', 2, ['sensor/AM2301/Humidity 24.4 %', 'sensor/AM2301/Temperature 23.9 °C']],
    ['mqtt-status-8.1.0.3.json', 3, ['binary_sensor/Switch3 on']],
    ['http-status0-8.5.0-shutter.invalid.txt', 1, ['cover/Shutter1 open']],
    ['mqtt-status-12.4.0.json', 10, ['sensor/ANALOG/Temperature 25.3 °C', 'sensor/ENERGY/Total 141.051 kWh']],
    ['mqtt-status-14.2.0.6.json', 59, ['sensor/ENERGY/Total 2 0.154 kWh', 'sensor/ENERGY BL0909/Temperature 32.7 °C']],
    [
      'http-status0-16.0.0-plug.json',
      9,
      ['sensor/ENERGY/Power 53 W', 'sensor/ENERGY/Current 0.215 A', 'sensor/ENERGY/Factor 1'],
    ],
  ])('the sensors in %s', (sample, count, some) => {
    const readings = readingsOf(statusOf(sample).StatusSNS);
    expect([readings.length, readings]).toEqual([count, expect.arrayContaining(some)]);
  });

  test('the chip, the room for an image and the settings', () => {
    expect(installedIn(statusOf('http-status0-16.0.0-rgbct.json'))).toMatchObject({
      chip: 'ESP8266',
      roomBytes: 348 * 1024,
    });
    expect(installedIn(statusOf('mqtt-status-14.2.0.6.json'))).toEqual({
      names: ['Tasmota'],
      version: '14.2.0.6',
      build: '2024-09-27T17:54:55',
      chip: 'ESP32-C3',
    });
    // Its announcement says too that SetOption30 is on.
    expect(settingsInStatus(statusOf('http-status0-16.0.0-plug.json'))).toMatchObject({
      SetOption30: 1,
      SetOption0: 0,
      SetOption34: 200,
      SetOption128: 1,
      SaveData: 0,
      Timezone: '99',
    });
    // The second word of 6.3 holds resolutions, not options.
    expect(settingsInStatus(statusOf('mqtt-status-6.3.0.12.json'))).not.toHaveProperty('SetOption32');
  });

  test('eight inverted shutters, and a device on a wire', () => {
    const { shutters } = layoutOf(statusOf('mqtt-status-13.0.0.1.json'));
    expect([shutters.length, shutters[7]]).toEqual([8, { index: 8, relays: [15, 16], isInverted: true }]);
    const wired = statusOf('mqtt-status-14.2.0.4.json#1');
    expect([ipOf(wired), macOf(wired), macOf(statusOf('mqtt-status-14.2.0.4.json'))]).toEqual([
      '192.0.2.187',
      '02:00:00:AB:00:10',
      undefined,
    ]);
  });

  test.each([
    ['discovery-16.0.0-plug.json', 'cmnd/node-29/', 'Device 21'],
    ['discovery-16.0.0-rgbct.json', 'cmnd/node-28/', 'Gerät 20'],
    ['discovery-9.4.0.4-swapped-fulltopic.json', 'node-31/cmnd/', 'node-31'],
  ])('%s', (name, cmnd, title) => {
    expect(announcementIn({ topic: 't', payload: Buffer.from(textOf(name)) })).toMatchObject({
      topics: { cmnd },
      title,
    });
  });

  test('lights are judged by their channels', () => {
    const look = (state) => lookIn(layoutOf({ StatusSTS: state }).lights[0], state);
    expect(look(statusOf('http-status0-16.0.0-rgbct.json').StatusSTS)).toEqual({
      brightness: 50,
      colorMode: 'color_temp',
      kelvin: 2000,
      effect: 'none',
    });
    expect(look(statusOf('mqtt-status-8.5.1.json#2').StatusSTS)).toMatchObject({
      color: { r: 102, g: 255, b: 0 },
      effect: 'Random',
    });
    expect(look(messageNoted('RGBCT, decimal'))).toEqual({ brightness: 24, colorMode: 'color_temp', kelvin: 3876 });
    expect(look(messageNoted('the same')).brightness).toBe(62);
    expect(look(messageNoted('RGBW'))).toMatchObject({
      brightness: 0,
      colorMode: 'rgb',
      color: { r: 255, g: 251, b: 0 },
    });
    expect(look(messageNoted('2018'))).toMatchObject({ brightness: 50, color: { r: 31, g: 64, b: 255 } });
    expect(look(messageNoted('SetOption4')).kelvin).toBe(6536);
  });

  test('other messages, the invalid ones included', () => {
    expect(readingsOf(messageNoted('INVALID: nan')).slice(1, 5)).toEqual([
      'sensor/SI7021-00/Humidity 70 %',
      'sensor/SI7021-02/Temperature null °C',
      'sensor/SI7021-02/Humidity null %',
      'sensor/SI7021-04/Temperature 10 °C',
    ]);
    expect(messageNoted('INVALID: one brace').GPIO17).toEqual({ 0: 'None' });
    expect(readingsOf(messageNoted('two-channel'))).toEqual(
      expect.arrayContaining(['sensor/ENERGY/Period 2 0 Wh', 'cover/Shutter1 open']),
    );
    expect(healthOf({ StatusSTS: messageNoted('its relays') })).toMatchObject({ uptimeSeconds: 4_323_707, rssi: -65 });
    expect([answerTo('Template', messageNoted('Template')), answerTo('module', messageNoted('Module'))]).toEqual([
      undefined,
      { 30: 'Sonoff T1 3CH' },
    ]);
    expect(() => expectAccepted('Foo 1', messageNoted('6.6'))).toThrow('does not know the command Foo.');
    expect(() => expectAccepted('Power', parseReply(textOf('http-unauthorized.json')))).toThrow('Need user=');
    // Neither the old version in the reply to Upgrade, nor a negative mask, nor the news of a boot is a state.
    for (const note of ['Upgrade', '5.12: negative', '5.12: INFO1']) {
      const message = messageNoted(note);
      expect([healthOf(message).firmware.version, stateEvents(message, layoutOf(message), USUAL_WORDS)]).toEqual([
        null,
        [],
      ]);
    }
  });

  test("a moving shutter's log yields its positions, and nothing about its relays", () => {
    const layout = layoutOf(statusOf('http-status0-8.5.0-shutter.invalid.txt'));
    const lines = textOf('log-shutter-move.txt').trim().split('\n').map(parseLogLine);
    const events = lines.flatMap(({ message }) =>
      stateEvents(parseReply(message.replace('RESULT = ', '')) ?? {}, layout, USUAL_WORDS),
    );
    expect(lines[1]).toEqual({ type: 'log', tag: 'CMD', message: 'shutteropen' });
    expect(new Set(events.map(({ name }) => name))).toEqual(new Set(['Shutter1']));
    expect([0, 11, 12, 18].map((at) => `${events[at].value} ${events[at].data.position}`)).toEqual([
      'opening 0',
      'open 100',
      'closing 100',
      'open 50',
    ]);
  });

  test('no recording is left out', () => {
    // An integration test replays the headers.
    expect(sampleNames('tasmota', '').filter((name) => !used.has(name))).toEqual([
      'SOURCES.md',
      'http-headers-16.0.0.txt',
    ]);
  });
});
