import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { latestOnly } from '../../../../src/core/async.js';
import { confirmed } from '../../../../src/core/outcome.js';
import { runStep } from '../../../../src/core/step.js';
import { playFromHost } from '../../../../src/services/light/playback.js';

it('restores a slow light only after its last step has arrived', async () => {
  const arrived = [];
  const light = {
    features: { fields: ['brightness'] },
    show: latestOnly(async (level) => arrived.push(await sleep(100, level)) > 0),
    change: ({ state }) => ({ sends: [], perform: async () => confirmed(arrived.push(state)) }),
  };
  const context = { step: runStep, finish: (signal, work) => runStep(signal, 60_000, work, true), progress() {} };
  const keyframes = { levels: [0, 100], stepMs: 20, repeats: false };
  const playback = playFromHost([{ light, before: { state: 'off' } }], keyframes, { forMs: 40 }, context);
  await playback.perform(new AbortController().signal);
  await sleep(250);
  expect(arrived.at(-1)).toBe('off');
});
