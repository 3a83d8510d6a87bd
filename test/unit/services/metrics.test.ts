import { expect, test } from 'vitest';
import { parseListenAddress } from '../../../src/services/metrics/listen-address.js';
import { numericReadings } from '../../../src/services/metrics/readings.js';

test.each([
  ['127.0.0.1:9464', '127.0.0.1', 9464],
  [' localhost:0 ', 'localhost', 0],
  ['[::1]:9464', '::1', 9464],
  ['9464', '127.0.0.1', 9464],
  [':9464', undefined, 9464],
])('--listen "%s"', (text, host, port) => expect(parseListenAddress(text)).toEqual({ host, port }));

test.each(['', 'localhost', '127.0.0.1', '127.0.0.1:', '65536', '::1', 'http://localhost:9464/metrics'])(
  '--listen "%s" is refused',
  (text) => expect(() => parseListenAddress(text)).toThrow('is not an address to listen on'),
);

const state = (domain: string, value: unknown, attributes = {}) => ({ domain, name: 'x', value, attributes });

test.each([
  ['sensor', -0.5, [-0.5]],
  ['switch', 'on', [1]],
  ['binary_sensor', 'off', [0]],
  ['cover', 'open', [1]],
  ['lock', 'unlocked', [0]],
  ['lock', 'jammed', []],
  ['select', 'on', []],
  ['text', '12', []],
  ['sensor', null, []],
  ['sensor', Number.NaN, []],
])('a %s with the value %s gives %j', (domain, value, expected) => {
  expect(numericReadings([state(domain, value)]).map((reading) => reading.value)).toEqual(expected);
});

test('an entity whose state is text keeps the attributes that measure something', () => {
  const thermostat = state('climate', 'heat', { currentTemperature: 19.5, preset: 'eco', index: 2 });
  const [{ value, attributes }] = numericReadings([thermostat]);
  expect([value, attributes]).toEqual([null, { currentTemperature: 19.5 }]);
});
