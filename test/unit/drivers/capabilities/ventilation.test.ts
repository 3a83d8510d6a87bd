import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { boostCommand, COMMAND_KEYS, parseCommand } from '../../../../src/drivers/capabilities/ventilation-commands.js';
import { METRIC_NAMES } from '../../../../src/drivers/capabilities/ventilation-metrics.js';
import { readBackProves } from '../../../../src/drivers/capabilities/ventilation-proof.js';
import { parseStockMetric, STOCK_METRIC_NAMES } from '../../../../src/drivers/comfoair/metrics.js';
import { changesProve } from '../../../../src/drivers/comfoair/proof.js';
import { isStockKey } from '../../../../src/drivers/comfoair/send.js';
import { describeState } from '../../../../src/services/ventilation/status.js';
import { ChangeFilter } from '../../../../src/services/ventilation/watch.js';
import vectors from '../../../fixtures/comfoair.json' with { type: 'json' };

const read = ({ topic, payload }) => parseStockMetric(topic.replace('comfoair/', ''), payload);

describe('metrics', () => {
  // A mode that the stock bridge has merged with others cannot be told apart again.
  const recoverable = vectors.decode.filter((vector) => vector.expect && vector.bug !== 'mode-collapsed');

  test.each(recoverable)('$upstream.topic $upstream.payload is $expect.value', (vector) => {
    const expected = { name: vector.expect.metric, value: vector.expect.value };
    expect(read(vector.upstream)).toEqual(expected);
    expect(read(vector.fork ?? vector.upstream)).toEqual(expected);
  });

  test('the recordings cover exactly the 38 stock metrics', () => {
    expect(new Set(recoverable.map((vector) => vector.expect.metric))).toEqual(new Set(STOCK_METRIC_NAMES));
    expect(STOCK_METRIC_NAMES).toHaveLength(38);
  });

  test('a value that is right already is not repaired again', () => {
    fc.assert(
      fc.property(fc.integer({ min: -500, max: 900 }), fc.nat(65_535), (tenths, watts) => {
        expect(parseStockMetric('rmot', (tenths / 10).toFixed(1)).value).toBe(tenths / 10);
        expect(parseStockMetric('rmot', ((tenths & 0xffff) / 10).toFixed(1)).value).toBe(tenths / 10);
        expect(parseStockMetric('ah_actual', String(watts)).value).toBe(watts);
        expect(parseStockMetric('ah_actual', (watts / 100).toFixed(2)).value).toBe(watts);
      }),
      { seed: 6 },
    );
  });

  test('the payloads of early bridges are understood', () => {
    expect(parseStockMetric('temp_profile', '1').value).toBe('cold');
    expect(parseStockMetric('bypass_state', 'on').value).toBe(100);
  });

  test('garbled topics and payloads are no values', () => {
    for (const name of ['remaining_days_filter_r130', 'constructor', ''])
      expect(parseStockMetric(name, '1')).toBeUndefined();
    for (const name of METRIC_NAMES) {
      for (const payload of ['', '1e9', '=1+1', '\x1b[2J', 'a,b', '9'.repeat(400)]) {
        expect(parseStockMetric(name, payload)).toBeUndefined();
      }
    }
  });
});

describe('command keys', () => {
  test('the stock bridge has 24', () => {
    expect(COMMAND_KEYS.filter(isStockKey)).toHaveLength(24);
  });

  test.each(vectors.commands)('$topic "$payload" is taken only if a right bridge would act on it', (vector) => {
    const parse = () => parseCommand(vector.topic.split('/').at(-1), vector.payload);
    if (vector.expect_rmi.length > 0) expect(parse()).toHaveProperty('effect');
    else expect(parse).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
  });
});

describe('proof', () => {
  test("another timer's countdown does not prove a boost", () => {
    const proves = (left) => readBackProves({ boostSeconds: 600 }, { next_fan_change: left, fan_speed: 3 });
    expect([594, 600, 601, 300, null].map(proves)).toEqual([true, true, false, false, false]);
  });

  test('a new duty of the fan that ran alone does not prove that both run', () => {
    const both = { balance: 'both' } as const;
    expect(changesProve(both, { supply_fan_duty: 31, supply_fan_speed: 900 }, { exhaust_fan_duty: 0 })).toBe(false);
    expect(changesProve(both, { exhaust_fan_duty: 31 }, { exhaust_fan_duty: 0 })).toBe(true);
    expect(changesProve(both, { exhaust_fan_duty: 31, supply_fan_speed: 900 }, {})).toBe(true);
  });
});

test.each([
  ['in winter', -1, 18.8, 21, 0, 90],
  ['in a heat wave', 34, 25, 24, 0, 90],
  ['with the bypass open', -1, 18.8, 21, 100, null],
  ['when it is as warm outside', 21, 21.1, 21, 0, null],
  ['from temperatures that cannot belong together', 15, 30, 21, 0, null],
])('heat recovery %s', (_when, outdoor, supply, extract, bypass, expected) => {
  const values = {
    outdoor_air_temp: outdoor,
    post_heater_temp_before: supply,
    extract_air_temp: extract,
    bypass_state: bypass,
  };
  const readings = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value, heardAt: 0 }]));
  expect(describeState({ readings, errors: null }).heatRecoveryPercent).toBe(expected);
});

test('the throttle holds back only chatty metrics, and then gives the newest value', () => {
  vi.useFakeTimers();
  const shown = [];
  const filter = new ChangeFilter(1000, ({ name, value }) => shown.push(`${name} ${value}`));
  for (const value of [1, 2, 2, 3]) {
    for (const name of ['supply_fan_speed', 'fan_speed']) filter.offer({ type: 'metric', name, value });
  }
  expect(shown).toEqual(['supply_fan_speed 1', 'fan_speed 1', 'fan_speed 2', 'fan_speed 3']);
  vi.advanceTimersByTime(5000);
  expect(shown.slice(4)).toEqual(['supply_fan_speed 3']);
  vi.useRealTimers();
});

describe('the length of a boost', () => {
  test.each([
    ['20', ['boost_20_min']],
    [' 20M ', ['boost_20_min']],
    ['1h', ['boost_60_min']],
    ['600s', ['boost_10_min']],
    ['45', ['boost', '2700']],
    ['1h30m', ['boost', '5400']],
    ['24h', ['boost', '86400']],
    ['End', ['boost_end']],
  ])('"%s" is %j', (text, command) => expect(boostCommand(text)).toEqual(command));

  test.each(['', 'soon', '-5', '0', '25h', '1500ms', '20 parsecs'])('"%s" is refused', (text) => {
    expect(() => boostCommand(text)).toThrow(expect.objectContaining({ code: 'BAD_INPUT' }));
  });

  test('a timed key takes a duration, and sends seconds', () => {
    expect(parseCommand('bypass_activate', '15m').payload).toBe('900');
  });
});
