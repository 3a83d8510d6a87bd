import { readdirSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { confirmed, hazard, perform } from '../../../src/core/outcome.js';
import { restartHazard } from '../../../src/drivers/restart-hazard.js';
import { enforceEffects } from '../../../src/runtime/effects.js';
import { runTask } from '../../../src/runtime/runner.js';
import { offlineContext } from '../../support/offline-context.js';

vi.mock('../../../src/drivers/restart-hazard.js', () => ({ restartHazard: vi.fn() }));

/** An action that reports whether it ran under a device lock. */
const actionOn = ({ session }, effects) => ({
  sends: ['something'],
  effects,
  perform: async () => confirmed(readdirSync(session.store.home).some((name) => /^device-.*\.lock$/.test(name))),
});

async function run(effects, { alarm = undefined, settings = {}, isNested = false } = {}) {
  vi.mocked(restartHazard).mockReset().mockResolvedValue(alarm);
  const context = offlineContext(settings);
  const result = await runTask(context, async (signal) => {
    if (!isNested) return actionOn(context, effects);
    const inner = await enforceEffects(context, actionOn(context, effects), signal);
    return { sends: inner.sends, effects: inner.effects, perform: (signal) => perform(inner, signal) };
  });
  return result.error?.code ?? (result.data ? 'locked' : 'unlocked');
}

const alarm = 'There is an alarm on port 3';
const restart = { kind: 'restart' };

it.each([
  ['no effect', [], { alarm }, 'unlocked'],
  ['a write', [{ kind: 'write' }], { alarm }, 'locked'],
  ['a restart', [restart], {}, 'locked'],
  ['a restart during an alarm', [restart], { alarm, settings: { yes: true } }, 'UNSAFE'],
  ['a dry run of that', [restart], { alarm, settings: { dryRun: true } }, 'UNSAFE'],
  ['a forced restart', [{ ...restart, force: true }], { alarm }, 'locked'],
  ['a hazard', hazard('open the door'), {}, 'NEEDS_CONSENT'],
  ['a hazard with a forced restart', [{ ...restart, force: true }, ...hazard('erase it')], {}, 'NEEDS_CONSENT'],
  ['a hazard with --yes', hazard('open the door'), { settings: { yes: true } }, 'unlocked'],
])('enforces %s, alone and nested', async (_, effects, options, expected) => {
  expect(await run(effects, options)).toBe(expected);
  expect(await run(effects, { ...options, isNested: true })).toBe(expected);
});

it('checks for an alarm once for a nested restart', async () => {
  await run([restart], { isNested: true });
  expect(restartHazard).toHaveBeenCalledOnce();
});
