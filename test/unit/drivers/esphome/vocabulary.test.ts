import { expect, test } from 'vitest';
import { CODECS as mqtt } from '../../../../src/drivers/esphome/mqtt/codecs.js';
import { announcementOf } from '../../../../src/drivers/esphome/mqtt/discovery.js';
import { CODECS as native } from '../../../../src/drivers/esphome/native/codecs.js';
import { CODECS as web } from '../../../../src/drivers/esphome/web/codecs.js';

const announced = (config: object) =>
  announcementOf({ topic: 'homeassistant/climate/n/it/config', payload: Buffer.from(JSON.stringify(config)) }).config;

test.for([
  ['native climate', native.climate, { temperatureUnit: 'fahrenheit' }, '°F'],
  ['native water heater', native.water_heater, { temperatureUnit: 'kelvin' }, 'K'],
  ['web climate', web.climate, { temperature_unit: 1 }, '°F'],
  ['web water heater', web.water_heater, { temperature_unit: 0 }, '°C'],
  ['web climate of a release without units', web.climate, {}, '°C'],
  ['web climate with a unit from the future', web.climate, { temperature_unit: 9 }, 'unknown'],
  ['MQTT climate', mqtt.climate, announced({ temp_unit: 'F' }), '°F'],
  ['MQTT climate without abbreviations', mqtt.climate, announced({ temperature_unit: 'F' }), '°F'],
])('a %s names its temperature unit', ([, dialect, listing, unit]) => {
  expect(dialect.read({}, listing).temperatureUnit).toBe(unit);
});
