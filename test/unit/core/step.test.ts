import { expect, test } from 'vitest';
import { sleep } from '../../../src/core/async.js';
import { EspctlError } from '../../../src/core/errors.js';
import { NO_DEADLINE, runStep } from '../../../src/core/step.js';
import { injectClock } from '../../support/clock.js';
import { never } from '../../support/wait.js';

const HOUR = 3_600_000;
const TIMEOUT = { error: { code: 'TIMEOUT' } };

test('a step ends at its deadline, shortly after it where the work ignores the signal', async () => {
  const clock = injectClock();
  expect(await clock.measure(runStep(never, 5000, (signal) => sleep(HOUR, signal)))).toMatchObject({
    ...TIMEOUT,
    ms: 5000,
  });
  expect(await clock.measure(runStep(never, 5000, () => new Promise(() => {})))).toMatchObject({
    ...TIMEOUT,
    ms: 5250,
  });
});

test('an inner step may outlast the outer deadline, which then starts again', async () => {
  const work = async (signal) => {
    await sleep(4000, signal);
    await runStep(signal, NO_DEADLINE, (inner) => sleep(HOUR, inner));
    await sleep(HOUR, signal);
  };
  expect(await injectClock().measure(runStep(never, 5000, work))).toMatchObject({ ...TIMEOUT, ms: 4000 + HOUR + 5000 });
});

test('an inner step that times out leaves the outer signal alone', async () => {
  const work = (signal) => runStep(signal, 100, (inner) => sleep(HOUR, inner)).catch(() => signal.aborted);
  expect(await injectClock().measure(runStep(never, 5000, work))).toEqual({ value: false, ms: 100 });
});

test('an endless step does not lift the deadline of the step beside it', async () => {
  const work = (signal) =>
    Promise.race([100, NO_DEADLINE].map((ms) => runStep(signal, ms, (inner) => sleep(HOUR, inner))));
  expect(await injectClock().measure(runStep(never, 5000, work))).toMatchObject({ ...TIMEOUT, ms: 100 });
});

test('a transfer that keeps moving is not cut', async () => {
  const work = async (signal, restartClock) => {
    for (let block = 0; block < 10; block++) await sleep(900, signal).then(restartClock);
    return 'sent';
  };
  expect(await injectClock().measure(runStep(never, 1000, work))).toEqual({ value: 'sent', ms: 9000 });
});

test('after Ctrl-C only a finishing step runs, and it gets its whole time', async () => {
  const clock = injectClock();
  const stop = new AbortController();
  setTimeout(() => stop.abort(new EspctlError('INTERRUPTED', 'Stopped.')), 1000);
  const work = async (signal) => {
    await sleep(HOUR, signal).catch(() => {});
    await expect(runStep(signal, 5000, async () => 'ran')).rejects.toMatchObject({ code: 'INTERRUPTED' });
    return runStep(signal, 5000, (inner) => sleep(3000, inner).then(() => 'restored'), true);
  };
  expect(await clock.measure(runStep(stop.signal, 5000, work))).toEqual({ value: 'restored', ms: 4000 });
});

test('a step that has ended aborts its signal and leaves no timer', async () => {
  const clock = injectClock();
  const signal = await runStep(never, 5000, async (own) => {
    runStep(own, 5000, (inner) => sleep(HOUR, inner)).catch(() => {});
    return own;
  });
  await clock.advance(0);
  expect([signal.aborted, clock.pendingTimers()]).toEqual([true, 0]);
});
