import type { Identity } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import { MissingError } from '../../core/missing.js';
import type { Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { driverOf } from '../../drivers/index.js';
import { type Candidate, isReady, resolveDevices } from '../../runtime/resolve.js';
import { type Job, runOn } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { schemaOf } from './change.js';
import { typeKey } from './edits.js';
import { formatKey, type Key, locate } from './key.js';

/** Whether the device's family can have a setting with this top-level key. */
export function acceptsKey({ kind }: Identity, key: unknown): boolean {
  return driverOf(kind).settingGroups?.includes(String(key)) ?? true;
}

/**
 * Runs a job that is about these keys. A member of a group that has none of them is skipped, and is not even contacted
 * if its family cannot have them.
 */
export async function runOnKeys<T>(session: Session, keys: Key[], job: Job<'config', T>): Promise<Result<T>[]> {
  const candidates = await resolveDevices(session, job);
  if (keys.length === 0) return runOn(session, candidates, job);
  const missing = `setting ${listed(keys.map(formatKey), 3)}`;
  const fitting = candidates.map(
    (one): Candidate =>
      isReady(one) && one.inGroup && !keys.some(([first]) => acceptsKey(one, first))
        ? { device: one.name, ok: true, outcome: 'skipped', reason: 'unsupported', missing }
        : one,
  );
  return runOn(session, fitting.some(isReady) ? fitting : candidates, {
    ...job,
    async plan(config, context, signal) {
      try {
        return await job.plan(config, context, signal);
      } catch (error) {
        if (!context.inGroup || !hasCode(error, 'BAD_INPUT')) throw error;
        const stored = await config.read(signal);
        const schema = await schemaOf(config, stored, signal);
        if (keys.some((key) => locate(stored, key) || typeKey(key, schema).schema)) throw error;
        throw new MissingError(missing, error.hint);
      }
    },
  });
}
