import { expect, it } from 'vitest';
import { confirmed } from '../../../../src/core/outcome.js';
import { runTask } from '../../../../src/runtime/runner.js';
import { planEdits } from '../../../../src/services/config/change.js';
import { readEdits } from '../../../../src/services/config/edits.js';
import { offlineContext } from '../../../support/offline-context.js';
import { never } from '../../../support/wait.js';

const STORED = {
  TelePeriod: 300,
  'switch:0': { name: null, auto_off: false },
  id: { name: 'Porch' },
  leds: [{ len: 30 }, { len: 8 }],
};

/** Sets keys on a driver that has no schema, and returns the result with what the driver was asked to apply. */
async function set(words, { restartRequired = false, effects = [], force = false } = {}) {
  const applied = [];
  const config = {
    read: async () => STORED,
    apply: async (revision) => ({
      sends: ['settings'],
      effects,
      async perform() {
        applied.push(revision);
        return confirmed({ restartRequired });
      },
    }),
  };
  const context = offlineContext();
  const edits = await readEdits({ words }, never);
  return { ...(await runTask(context, (signal) => planEdits(config, context, edits, signal, { force }))), applied };
}

it.each([
  ['TelePeriod=60', { key: ['TelePeriod'], from: 300, to: 60 }],
  ['switch:0.auto_off=on', { key: ['switch:0', 'auto_off'], from: false, to: true }],
  ['switch:0.name=Pump', { key: ['switch:0', 'name'], from: null, to: 'Pump' }],
  ['id.name=007', { key: ['id', 'name'], from: 'Porch', to: '007' }],
  ['leds[1].len=9', { key: ['leds'], from: STORED.leds, to: [{ len: 30 }, { len: 9 }] }],
])('types %s by the stored value, and passes the driver that one change', async (word, change) => {
  const { outcome, applied } = await set([word]);
  expect(outcome).toBe('confirmed');
  expect(applied.map(({ changes }) => changes)).toEqual([[change]]);
});

it('passes the whole document too', async () => {
  expect((await set(['id.name=Shed'])).applied[0].after).toEqual({ ...STORED, id: { name: 'Shed' } });
});

it('refuses a wrong type, and an unknown key unless forced', async () => {
  expect(await set(['TelePeriod=soon'], { force: true })).toMatchObject({ error: { code: 'BAD_INPUT' }, applied: [] });
  expect((await set(['TelePeriode=60'])).error.hint).toContain('TelePeriod');
  expect((await set(['Sleep=50'], { force: true })).applied[0].changes).toEqual([{ key: ['Sleep'], to: 50 }]);
});

it('reports a restart that is due', async () => {
  const { data, note } = await set(['TelePeriod=60'], { restartRequired: true });
  expect(data.restartRequired).toBe(true);
  expect(note).toContain('espctl device restart porch');
  expect((await set(['TelePeriod=60'])).data).not.toHaveProperty('restartRequired');
});

it("enforces the driver's effects", async () => {
  const effects = [{ kind: 'hazard', text: 'take it off the network' }];
  expect(await set(['TelePeriod=60'], { effects })).toMatchObject({ error: { code: 'NEEDS_CONSENT' }, applied: [] });
});
