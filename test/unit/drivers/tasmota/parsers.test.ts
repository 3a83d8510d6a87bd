import { expect, test } from 'vitest';
import { effectsOf } from '../../../../src/drivers/tasmota/commands.js';
import { layoutOf } from '../../../../src/drivers/tasmota/layout.js';
import { chipOf } from '../../../../src/drivers/tasmota/ota.js';
import { pulseSeconds } from '../../../../src/drivers/tasmota/outputs.js';
import { parseReply } from '../../../../src/drivers/tasmota/reply.js';
import { isInterim, parseVersion } from '../../../../src/drivers/tasmota/status.js';
import { topicsOf } from '../../../../src/drivers/tasmota/topics.js';

test.each([
  ['{"A":{"T":nan,"H":[1,-inf]},"B":2}', { A: { T: null, H: [1, null] }, B: 2 }],
  ['{"A":{"B":1}', { A: { B: 1 } }],
  ['{"A":"x\x01\ny"}', { A: 'x  y' }],
  ['RESULT = {"POWER":"ON"}\nPOWER = ON', { POWER: 'ON' }],
  ['ON', undefined],
  ['<html>', undefined],
])('the reply %j', (text, reply) => {
  expect(parseReply(text)).toEqual(reply);
});

test.each([
  ['6.2.1', '6.2.1', undefined, false],
  ['8.1.0.3(e7b061c-tasmota)', '8.1.0.3', 'tasmota', false],
  ['2022.01.1(sensors)', '10.1.0.4', 'sensors', false],
  ['16.0.0(release-minimal)', '16.0.0', 'minimal', true],
  ['14.3.0(safeboot)', '14.3.0', 'safeboot', true],
])('the version %s', (Version, version, variant, interim) => {
  expect([parseVersion(Version), isInterim({ StatusFWR: { Version } })]).toEqual([{ version, variant }, interim]);
});

test('the chip follows from Hardware', () => {
  const chips = [
    undefined,
    'ESP8285N08',
    'ESP32-D0WD-V3 v3.1',
    'ESP32-PICO-D4',
    'ESP32-S0WD',
    'ESP32-S3 v0.2',
    'ESP32-C6FH4',
  ];
  expect(chips.map((Hardware) => chipOf({ StatusFWR: { Hardware } })).join(' ')).toBe(
    'ESP8266 ESP8266 ESP32 ESP32 ESP32 ESP32-S3 ESP32-C6',
  );
});

test.each(['10', 10])('Status.Power %j does not decide which relays there are', (Power) => {
  expect(layoutOf({ Status: { Power }, StatusSTS: { POWER1: 'OFF', POWER2: 'ON' } }).relays).toEqual([
    { index: 1 },
    { index: 2 },
  ]);
});

test('SetOption37 and SetOption68 make several lights, which follow the relays', () => {
  const powers = { POWER1: 'ON', POWER2: 'ON', POWER3: 'ON' };
  const lightsIn = (state) =>
    layoutOf({ StatusSTS: { ...powers, ...state } }).lights.map((light) => Object.values(light).join(' '));
  expect(lightsIn({ Dimmer1: 5, Dimmer2: 5, Channel: [1, 1, 1, 1, 1] })).toEqual([
    '2 color rgb Dimmer1',
    '3 white cct Dimmer2',
  ]);
  expect(lightsIn({ Channel2: 5, Channel3: 5 })).toEqual(['2 channel2 dimmer Channel2', '3 channel3 dimmer Channel3']);
});

test('PulseTime counts tenths up to 111, and then seconds', () => {
  expect([0, 5, 111, 112, { Set: 160 }].map(pulseSeconds)).toEqual([undefined, 0.5, 11.1, 12, 60]);
});

test('a topic with a wildcard is never published to', () => {
  expect([topicsOf({ topic: '#' }), topicsOf({ topic: 'a', fullTopic: '+/%prefix%' })]).toEqual([undefined, undefined]);
});

test.each([
  ['Status 0', ''],
  ['Reset', ''],
  ['Power1 1', ''],
  ['TelePeriod 60', 'write'],
  ['Restart 1', 'restart'],
  ['SO68 1', 'restart'],
  ['Restart 2', 'restart hazard'],
  ['reset 5', 'restart hazard'],
  ['Upgrade 1', 'restart hazard'],
  ['SetOption03 0', 'restart hazard'],
  ['WebPassword x', 'write hazard'],
  ['Power2 on', 'hazard'],
  ['Power0 1', 'hazard'],
  ['ShutterOpen', 'hazard'],
  ['ShutterPosition1', ''],
  ['Backlog0 Dimmer 5; backlog cmnd/x/_SSId1 y', 'write restart hazard'],
  ['Json {"Reset":1}', 'write hazard'],
])('the raw command %s has the effects "%s"', (line, kinds) => {
  expect(
    effectsOf(line, 'it', [2, 3], false)
      .map(({ kind }) => kind)
      .join(' '),
  ).toBe(kinds);
});
