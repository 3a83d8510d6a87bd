import { expect, it } from 'vitest';
import { announcementOf } from '../../../../src/drivers/esphome/mqtt/discovery.js';
import { acceptsOf, categoryOf } from '../../../../src/drivers/esphome/transport.js';

it("reads an entity's category in the form of each route", () => {
  expect([0, 1, 2].map(categoryOf)).toEqual([undefined, 'config', 'diagnostic']);
  expect(['none', 'config', 'diagnostic'].map(categoryOf)).toEqual([undefined, 'config', 'diagnostic']);
  for (const key of ['ent_cat', 'entity_category']) {
    const { config } = announcementOf({ topic: 'ha/sensor/node/it/config', payload: `{"${key}":"config"}` });
    expect(categoryOf(config.ent_cat)).toBe('config');
  }
});

it('offers no controls for an unknown domain', () => {
  expect(acceptsOf({}, 'constructor', {})).toEqual({});
});
