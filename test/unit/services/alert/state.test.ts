import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { AlertBook } from '../../../../src/services/alert/book.js';
import { Monitor } from '../../../../src/services/alert/monitor.js';
import { conditionRule } from '../../../../src/services/alert/rules.js';
import { Follower } from '../../../../src/services/live/follower.js';
import { parseCondition } from '../../../../src/services/watch/condition.js';
import { injectClock } from '../../../support/clock.js';
import { newSession } from '../../../support/session.js';
import { newModel, SENSORS } from './model.js';

let model: ReturnType<typeof newModel>;
vi.mock('../../../../src/runtime/device-context.js', async (original) => ({
  ...(await original()),
  createDeviceContext: (session, device) => model.contextOf(session, device),
}));

const DEVICE = { id: 'one', name: 'hall', kind: 'esphome', routes: {}, facts: {}, preferences: {} };
const RECORDS = { refresh() {}, current: (device) => device, untilRerouted: () => new Promise(() => {}) };
/** Longer than a refresh and a reconnect together. */
const SETTLE_MS = 21_000;
const session = newSession();

function start({ conditions = [], holdMs = 0, offlineMs = 120_000 } = {}) {
  const lines = [];
  const book = new AlertBook((line) => lines.push(line));
  const rules = conditions.map((text) => conditionRule(parseCondition(text)));
  const monitor = new Monitor(session, book, { conditions: rules, holdMs, offlineMs, once: false });
  const end = new AbortController();
  const running = new Follower(session, RECORDS, { device: DEVICE }, monitor.liveOptions).run(end.signal, () => {});
  return {
    lines,
    said: () => lines.map(({ type, message }) => `${type} ${message}`),
    async stop(clock) {
      end.abort(new Error('The test is over.'));
      await clock.advance(1000);
      await running;
      book.close();
    },
  };
}

const step = fc.record({
  change: fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({
        sensor: fc.constantFrom(...SENSORS),
        value: fc.constantFrom('on', 'off', null),
        isHeard: fc.constantFrom(true, true, false),
      }),
    },
    fc.record({ isUp: fc.boolean() }),
    fc.record({ isBrokerUp: fc.boolean() }),
  ),
  pauseMs: fc.constantFrom(0, 10, 30, 50, 90, 400, 1000, 6000, SETTLE_MS),
});

test('after any readings and outages, the open alerts are the true state, and none came twice', async () => {
  const clock = injectClock();
  const property = fc.asyncProperty(
    fc.subarray(SENSORS),
    fc.array(step, { maxLength: 25, size: 'max' }),
    async (early, steps) => {
      model = newModel();
      const alarms = Object.fromEntries(SENSORS.map((name) => [name, { begun: 0, ended: 0 }]));
      const set = (name, value, isHeard) => {
        const count = alarms[name];
        if (value === 'on' && count.begun === count.ended) count.begun++;
        if (value === 'off') count.ended = count.begun;
        model.set(name, value, isHeard);
      };
      for (const name of early) set(name, 'on', false);
      const run = start();
      const typesOf = (name) => run.lines.filter((line) => line.name === name).map(({ type }) => type);
      const check = (isSettled: boolean) => {
        for (const name of SENSORS) {
          const types = typesOf(name);
          expect(types).toEqual(types.map((_, index) => (index % 2 === 0 ? 'firing' : 'resolved')));
          expect(Math.ceil(types.length / 2)).toBeLessThanOrEqual(alarms[name].begun);
          expect(Math.floor(types.length / 2)).toBeLessThanOrEqual(alarms[name].ended);
          const value = model.values[name];
          if (isSettled && value !== null) expect(types.at(-1) === 'firing').toBe(value === 'on');
        }
      };
      try {
        for (const { change, pauseMs } of [...steps, { change: { isUp: true }, pauseMs: SETTLE_MS }]) {
          if ('sensor' in change) set(change.sensor, change.value, change.isHeard);
          else if ('isUp' in change) model.setUp(change.isUp);
          else model.setBrokerUp(change.isBrokerUp);
          await clock.advance(pauseMs);
          check(pauseMs === SETTLE_MS && model.isUp);
        }
        expect(typesOf('status').at(-1)).not.toBe('firing');
      } finally {
        await run.stop(clock);
      }
    },
  );
  await fc.assert(property, { seed: 17, numRuns: 100 });
});

test('--hold drops a blip, but not an alarm whose device falls silent', async () => {
  const clock = injectClock();
  model = newModel();
  const run = start({ holdMs: 5000 });
  await clock.advance(1000);
  model.set('Hall', 'on');
  await clock.advance(4900);
  model.set('Hall', 'off');
  model.set('Attic', 'on');
  await clock.advance(1000);
  model.setUp(false);
  await clock.advance(3900);
  expect(run.said()).toEqual([]);
  await clock.advance(200);
  expect(run.said()).toEqual(['firing hall: smoke alarm from "Attic"']);
  await run.stop(clock);
});

test('a device that is down from the start fires after two minutes, and a short outage does not', async () => {
  const clock = injectClock();
  model = newModel();
  model.setUp(false);
  const run = start();
  await clock.advance(119_000);
  expect(run.said()).toEqual([]);
  await clock.advance(2000);
  expect(run.lines).toMatchObject([{ type: 'firing', rule: 'offline', name: 'status', value: 'offline' }]);
  for (const isUp of [true, false, true, true]) {
    model.setUp(isUp);
    await clock.advance(100_000);
  }
  expect(run.said()).toEqual(['firing hall: offline. It does not answer.', 'resolved hall: back online']);
  await run.stop(clock);
});

test('a fault outlasts an outage, and ends when the device no longer reports it', async () => {
  const clock = injectClock();
  model = newModel();
  model.faults = ['The bus is dead.'];
  const run = start();
  await clock.advance(SETTLE_MS);
  model.setUp(false);
  model.faults = [];
  await clock.advance(SETTLE_MS);
  expect(run.said()).toEqual(['firing hall: fault. The bus is dead.']);
  model.setUp(true);
  await clock.advance(SETTLE_MS);
  expect(run.said().slice(1)).toEqual(['resolved hall: fault cleared. The bus is dead.']);
  await run.stop(clock);
});

test('a threshold fires once, and no value that is not a number resolves it', async () => {
  const clock = injectClock();
  model = newModel();
  model.set('Attic', '20');
  const run = start({ conditions: ['attic>30'] });
  for (const value of ['31', '32', null, 'nan', 'unavailable', '33', '30', '29']) {
    await clock.advance(1000);
    model.set('Attic', value);
  }
  expect(run.said()).toEqual([
    'firing hall: Attic is 31, which meets attic>30',
    'resolved hall: Attic is 30, which no longer meets attic>30',
  ]);
  await run.stop(clock);
});
