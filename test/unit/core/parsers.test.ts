import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../../src/core/address.js';
import { parseLabel, toName } from '../../../src/core/device.js';
import { formatDuration, parseDuration } from '../../../src/core/duration.js';
import { tryParseJson } from '../../../src/core/json.js';
import { parseMac } from '../../../src/core/mac.js';
import { parsePattern } from '../../../src/core/pattern.js';
import { keepSecret, redact } from '../../../src/core/secrets.js';
import { decodeText } from '../../../src/formats/files.js';
import { checkFilter, FilterTree } from '../../../src/protocols/mqtt/topic.js';
import { formatBrokerUrl, parseBrokerUrl } from '../../../src/protocols/mqtt/url.js';

describe('durations', () => {
  it.each([
    ['250ms', 250],
    ['5s', 5000],
    ['1.5 S', 1500],
    ['2m', 120_000],
    ['1m30s', 90_000],
    ['1h', 3_600_000],
  ])('reads %s', (text, ms) => expect(parseDuration(text)).toBe(ms));

  it.each([
    ['5', 'no unit'],
    ['', 'not a duration'],
    ['-1s', 'not a duration'],
    ['1,5s', 'not a duration'],
    ['0s', 'out of range'],
    ['25d', 'out of range'],
  ])('refuses "%s"', (text, cause) => expect(() => parseDuration(text)).toThrow(cause));

  it('spells them', () => expect([250, 1500, 120_000].map(formatDuration)).toEqual(['250ms', '1.5s', '2m']));
});

describe('addresses', () => {
  it.each([
    [' Porch.Local ', { host: 'porch.local' }],
    ['127.0.0.1:80', { host: '127.0.0.1', port: 80 }],
    ['HTTP://127.0.0.1:8080/api/adopt', { host: '127.0.0.1', port: 8080, scheme: 'http' }],
    ['::1', { host: '::1' }],
    ['[::1]:81', { host: '::1', port: 81 }],
    ['http://me:p%40ss-word@lamp', { host: 'lamp', username: 'me', password: 'p@ss-word' }],
  ])('reads %s', (text, address) => expect(parseAddress(text)).toMatchObject(address));

  it.each(['', 'a b', '127.1', '127.0.0.010', '127.0.0.256', 'lamp:99999', 'lamp:0', '$(id)'])('refuses "%s"', (text) =>
    expect(() => parseAddress(text)).toThrow(expect.objectContaining({ code: 'BAD_INPUT' })),
  );
});

describe('broker URLs', () => {
  it.each([
    ['broker', 'mqtt://broker:1883'],
    ['MQTTS://me:secret@broker/', 'mqtts://me@broker:8883'],
    ['ws://broker:9001/mqtt', 'ws://broker:9001/mqtt'],
    ['mqtt://a%40b:c@[::1]', 'mqtt://a%40b@[::1]:1883'],
  ])('reads %s', (text, url) => expect(formatBrokerUrl(parseBrokerUrl(text))).toBe(url));

  it.each(['mqqts://broker', 'https://broker', 'mqtt://', 'mqtt://me:12/34@broker', 'mqtt://broker/topic'])(
    'refuses %s',
    (text) => expect(() => parseBrokerUrl(text)).toThrow(expect.objectContaining({ code: 'BAD_INPUT' })),
  );
});

it.each(['a4:cf:12:03:c4:d5', 'A4-CF-12-03-C4-D5', 'a4cf1203c4d5', 'a4cf.1203.c4d5', 'a4:cf:12:3:c4:d5'])(
  'reads the MAC %s',
  (text) => expect(parseMac(text)).toBe('A4:CF:12:03:C4:D5'),
);

describe('patterns', () => {
  it('gives a level for each step', () => {
    expect(parsePattern('+-09r')).toMatchObject({ levels: [100, 0, 0, 100], repeats: true });
  });

  it.each([
    ['++x-', '"x" at position 3'],
    ['+r-', '"r" at position 2'],
    ['+-R', '"R" at position 3'],
    ['+ -', '" " at position 2'],
    ['r', 'no step'],
    ['', 'no step'],
    ['+'.repeat(10_001), 'at most 10000'],
  ])('refuses a bad one (%#)', (text, cause) => expect(() => parsePattern(text)).toThrow(cause));
});

it('takes JSON nested 64 deep, and no deeper', () => {
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  expect(tryParseJson(nested(64))).toBeDefined();
  expect(tryParseJson(nested(65))).toBeUndefined();
  expect(tryParseJson(JSON.stringify(`\\"${'['.repeat(99)}`))).toHaveLength(101);
});

it.each([
  ['UTF-8 with a BOM', Buffer.from('\uFEFFCafé €\r\n')],
  ['UTF-16 LE', Buffer.from('\uFEFFCafé €\r\n', 'utf16le')],
  ['UTF-16 BE with no BOM', Buffer.from('Café €\n', 'utf16le').swap16()],
  ['Windows-1252', Buffer.from('Caf\xe9 \x80\r', 'latin1')],
])('decodes %s', (_name, bytes) => expect(decodeText(bytes)).toBe('Café €\n'));

it.each([
  ['mqtt://me:x@broker', 'mqtt://me:****@broker'],
  ['"me:a/b@broker" is bad', '"me:****@broker" is bad'],
  ['{"username":"me","password":"a\\"b"}', '{"username":"me","password":"****"}'],
  [`said ${keepSecret('hunter two')} and hunter%20two`, 'said **** and ****'],
  ['mqtt://me@broker:1883', 'mqtt://me@broker:1883'],
])('masks %s', (text, masked) => expect(redact(text)).toBe(masked));

describe('properties', () => {
  const seeded = { seed: 2026, numRuns: 500 };

  it('makes a valid name of whatever a device calls itself', () => {
    const isKept = (title) => parseLabel(toName(title), 'name') === toName(title).normalize();
    fc.assert(fc.property(fc.string({ unit: 'binary', maxLength: 100 }), isKept), seeded);
  });

  it('matches topics as the MQTT rules do', () => {
    const levels = (...names) => fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 4 });
    const agrees = (filterLevels, endsInHash, topicLevels) => {
      const filter = [...filterLevels, ...(endsInHash ? ['#'] : [])].join('/');
      const rule = new RegExp(`^${filter.replaceAll('+', '[^/]*').replace('/#', '(/.*)?')}$`);
      const tree = new FilterTree();
      const remove = tree.add(checkFilter(filter), 'hit');
      const topic = topicLevels.join('/');
      expect(tree.match(topic)).toEqual(rule.test(topic) ? ['hit'] : []);
      remove();
      expect(tree.match(topic)).toEqual([]);
    };
    fc.assert(fc.property(levels('a', 'b', '+'), fc.boolean(), levels('a', 'b', ''), agrees), seeded);
  });
});
