import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Finds } from '../../../../src/services/discover/finds.js';
import { hostsIn } from '../../../../src/services/discover/ranges.js';

test('a range returns its hosts, each once', () => {
  expect(hostsIn(['127.0.1.6/30', '127.0.1.5', '127.0.2.0/31'])).toEqual([
    '127.0.1.5',
    '127.0.1.6',
    '127.0.2.0',
    '127.0.2.1',
  ]);
  expect(hostsIn(['127.1.0.0/16'])).toHaveLength(65_534);
});

test.each([
  [['127.0.0.0/8'], 'TOO_LARGE'],
  [['127.1.0.0/16', '127.2.0.0/24'], 'TOO_LARGE'],
  [['127.0.0.0/33'], 'BAD_INPUT'],
  [['127.0.0/24'], 'BAD_INPUT'],
  [['127.0.0.010'], 'BAD_INPUT'],
  [['::1/128'], 'BAD_INPUT'],
  [[''], 'BAD_INPUT'],
])('%j is %s', (ranges, code) => {
  expect(() => hostsIn(ranges)).toThrow(expect.objectContaining({ code }));
});

test('the order in which reports come decides nothing', () => {
  const [ours, lamp, heir] = ['02:00:00:00:00:01', '02:00:00:00:00:02', '02:00:00:00:00:03'];
  const reports = [
    [{ kind: 'oxrs', title: 'a', mac: ours, address: '127.0.0.2', brokerName: 'stat/a/adopt' }, 'broker'],
    [{ kind: 'espctl', title: 'a', mac: ours, address: '127.0.0.2', brokerName: 'stat/a/adopt' }, 'broker'],
    [{ kind: 'esphome', title: 'node', mac: ours, address: '127.0.0.3' }, 'mdns'],
    [{ kind: 'locked', title: '127.0.0.3', address: '127.0.0.3' }, 'scan'],
    [{ kind: 'muwerk', title: 'b', brokerName: 'b' }, 'broker'],
    [{ kind: 'muwerk', title: 'b', brokerName: 'b', mac: lamp, address: 'http://b' }, 'broker'],
    [{ kind: 'oxrs', title: 'c', mac: heir, address: '127.0.0.2' }, 'scan'],
  ];
  const inAnyOrder = fc.shuffledSubarray(reports, { minLength: reports.length });
  const check = (order) => {
    const finds = new Finds();
    for (const [report, source] of order) finds.add(report, source);
    expect(finds.list().sort((one, other) => one.title.localeCompare(other.title))).toEqual([
      { ...reports[1][0], address: '127.0.0.3', sources: ['scan', 'mdns', 'broker'] },
      { kind: 'muwerk', title: 'b', brokerName: 'b', mac: lamp, sources: ['broker'] },
      { kind: 'oxrs', title: 'c', mac: heir, address: '127.0.0.2', sources: ['scan'] },
    ]);
  };
  fc.assert(fc.property(inAnyOrder, check), { seed: 1 });
});
