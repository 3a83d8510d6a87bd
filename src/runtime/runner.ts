import { mapLimit } from '../core/async.js';
import { EspctlError, EXIT_CODES, hasCode, messageOf, toEspctlError } from '../core/errors.js';
import { MissingError } from '../core/missing.js';
import {
  type Action,
  failed,
  halted,
  hasReport,
  isAction,
  type Plan,
  type Report,
  type Result,
} from '../core/outcome.js';
import { redact } from '../core/secrets.js';
import { NO_DEADLINE } from '../core/step.js';
import { listed } from '../core/text.js';
import { trace } from '../core/trace.js';
import type { Capabilities, CapabilityName } from '../drivers/capabilities/index.js';
import type { DeviceContext } from '../drivers/context.js';
import { concurrencyFor, WRITE_CONCURRENCY } from './concurrency.js';
import { createDeviceContext } from './device-context.js';
import { enforceEffects } from './effects.js';
import { recordChange } from './history.js';
import { type Candidate, isReady, resolveDevices } from './resolve.js';
import type { Need } from './select.js';
import type { Session } from './session.js';
import type { Task } from './task.js';

/** What to do with each device. */
export interface Job<Name extends CapabilityName, T> extends Need {
  capability: Name;
  /** The deadline when the user gave none, for a job that needs more than 5 s. */
  timeoutMs?: number;
  /** Runs every device at once unless the user set `--concurrency`: for a job that lasts until it is stopped. */
  together?: boolean;
  /** A hazard that is known before any device is contacted. The user is asked once, as "This will GUARD NAMES". */
  guard?: string;
  /**
   * Reads and checks, and writes nothing. Returns the answer, or the write for the runner to perform. It throws a
   * {@link MissingError} for a device that lacks the named entity, output or light.
   */
  plan(capability: Capabilities[Name], context: DeviceContext & Task, signal: AbortSignal): Promise<Plan<T>>;
}

/** Runs a job over the selected devices. It throws only before any device is touched. */
export async function runJob<Name extends CapabilityName, T>(
  session: Session,
  job: Job<Name, T>,
): Promise<Result<T>[]> {
  return runOn(session, await resolveDevices(session, job), job);
}

/** Runs a job over devices that are already chosen, and returns the results in their order. */
export async function runOn<Name extends CapabilityName, T>(
  session: Session,
  candidates: readonly Candidate[],
  job: Job<Name, T>,
): Promise<Result<T>[]> {
  const names = candidates.filter(isReady).map(({ name }) => name);
  if (job.guard && names.length > 0) await session.consent(`${job.guard} ${listed(names)}`);
  const missing = new Map<Candidate, string>();
  const runOne = async (candidate: Candidate): Promise<Result<T>> => {
    if (!isReady(candidate)) return candidate;
    const context = createDeviceContext(session, candidate, { timeoutMs: job.timeoutMs });
    const result = await runTask(context, async (signal) => {
      try {
        return await job.plan(await context.use(job.capability), context, signal);
      } catch (error) {
        if (error instanceof MissingError) missing.set(candidate, error.what);
        throw error;
      }
    });
    // Only a device that is reached through its broker alone can get `sent` without having answered.
    const { http, api } = candidate.routes;
    if (hasReport(result) && (result.outcome !== 'sent' || http || api)) context.noteSeen();
    return result;
  };
  const results = await runEach(session, candidates, runOne, job.together ? candidates.length : undefined);
  return skipMissing(candidates, results, missing);
}

/** Skips the members of a group that lack what the user named, as long as some device has it, or may have it. */
function skipMissing<T>(
  candidates: readonly Candidate[],
  results: Result<T>[],
  missing: Map<Candidate, string>,
): Result<T>[] {
  const mayHaveIt = (one: Candidate): boolean => (isReady(one) ? !missing.has(one) : one.outcome === 'failed');
  if (!candidates.some(mayHaveIt)) return results;
  return results.map((result, index) => {
    const candidate = candidates[index];
    const what = candidate && isReady(candidate) && candidate.inGroup && missing.get(candidate);
    return what
      ? { device: result.device, ok: true, outcome: 'skipped', reason: 'unsupported', missing: what }
      : result;
  });
}

/** Maps items within `--concurrency`, and shows the progress. */
export async function runEach<Item, R>(
  session: Session,
  items: readonly Item[],
  work: (item: Item) => Promise<R>,
  usualConcurrency = concurrencyFor(session, items.length),
): Promise<R[]> {
  let done = 0;
  const runAll = (): Promise<R[]> =>
    mapLimit(items, session.settings.concurrency ?? usualConcurrency, async (item) => {
      const result = await work(item);
      if (items.length > 1) session.ui.progress('', `${++done} of ${items.length}`, done / items.length);
      return result;
    });
  const warn = (fault: unknown): void => session.ui.warn(`The records were not updated. ${messageOf(fault)}`);
  try {
    return await (items.length > WRITE_CONCURRENCY ? session.store.batchUpdates(runAll, warn) : runAll());
  } finally {
    session.ui.progress('', undefined);
  }
}

/**
 * Plans and performs one task. Deadline, effects, dry run, `--strict` and history are all applied here. Set `isAgreed`
 * when the user has already agreed to the hazards for a whole group.
 */
export async function runTask<T>(
  task: Task,
  makePlan: (signal: AbortSignal) => Promise<Plan<T>>,
  { isAgreed = false } = {},
): Promise<Result<T>> {
  const { session } = task;
  if (session.signal.aborted) return halted(task.label);
  let performed: Action<T> | undefined;
  let result: Result<T>;
  try {
    result = await task.run(async (signal) => {
      const plan = await enforceEffects(task, await makePlan(signal), signal);
      if (!isAction(plan)) return toResult(task, plan);
      if (session.settings.dryRun) return preview(task, plan);
      const hazards = (plan.effects ?? []).flatMap((effect) => (effect.kind === 'hazard' ? effect.text : []));
      if (hazards.length > 0 && !isAgreed)
        await task.step(signal, NO_DEADLINE, () => session.consent(hazards.join(', and ')));
      signal.throwIfAborted();
      performed = plan;
      return toResult(task, await plan.perform(signal));
    });
  } catch (error) {
    if (!(error instanceof EspctlError)) trace('bug', () => String((error as Error | undefined)?.stack));
    result = failed(task.label, performed ? afterSending(error) : error);
  }
  if (performed) recordChange(session, performed.sends, result);
  return result;
}

function toResult<T>({ label, session }: Task, report: Report<T>): Result<T> {
  if (report.outcome !== 'sent' || !session.settings.strict) return { device: label, ok: true, ...report };
  const message = 'The command was sent, but the device cannot confirm it, which --strict requires.';
  return { device: label, ok: false, ...report, error: { code: 'NOT_CONFIRMED', message, maybeApplied: true } };
}

function preview<T>({ label }: Task, action: Action<T>): Result<T> {
  const data = { ...action.preview, wouldSend: action.sends.map(redact) };
  return { device: label, ok: true, outcome: 'skipped', reason: 'dry-run', data };
}

/** Once a write is under way it may have arrived, unless the other side rejected it. */
function afterSending(thrown: unknown): EspctlError {
  const error = toEspctlError(thrown);
  const wasRejected = [2, 4].includes(EXIT_CODES[error.code]) || hasCode(thrown, 'REFUSED');
  return new EspctlError(error.code, error.message, {
    hint: error.hint,
    maybeApplied: error.maybeApplied ?? !wasRejected,
  });
}
