import type { DeviceSecrets } from '../../core/device.js';
import { EXIT_CODES } from '../../core/errors.js';
import { failed, halted, hasReport, isAction, type Plan, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { listed } from '../../core/text.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { type Candidate, isReady, resolveDevices } from '../../runtime/resolve.js';
import { runEach, runOn, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { rememberedManifest, skipWithoutManifest } from './notes.js';
import type { Releases } from './release.js';
import { planUpdate, type Update, type UpdateOptions } from './update.js';

export interface Rollout extends UpdateOptions {
  /** By default, each device's remembered manifest. */
  source?: string;
  /** How many devices must have been updated before any other is touched. */
  canary?: number;
  /** How many devices are updated at once. */
  batch?: number;
  secrets?: DeviceSecrets;
}

type PlanUpdate = (context: DeviceContext & Task, signal: AbortSignal, isCanary?: boolean) => Promise<Plan<Update>>;
type Results = Map<Candidate, Result<Update>>;

/** Checks every selected device, and then updates those that need it in waves. */
export async function rollOut(session: Session, releases: Releases, rollout: Rollout): Promise<Result<Update>[]> {
  const { source } = rollout;
  if (source !== undefined) await releases.open(source);
  const selected = await resolveDevices(session, { capability: 'ota' });
  const candidates: Candidate[] = (source === undefined ? skipWithoutManifest(session, selected) : selected).map(
    (one) => (isReady(one) ? { ...one, givenSecrets: { ...one.givenSecrets, ...rollout.secrets } } : one),
  );
  const plan: PlanUpdate = async (context, signal, isCanary) => {
    const location = source ?? rememberedManifest(context);
    const release =
      location === undefined ? undefined : await context.step(signal, NO_DEADLINE, () => releases.open(location));
    return planUpdate(context, release, signal, { ...rollout, isCanary, resumes: candidates.length > 1 });
  };
  if (session.settings.dryRun)
    return runOn(session, candidates, { capability: 'ota', plan: (_, context, signal) => plan(context, signal) });

  const results = await checkAll(session, candidates, plan);
  const pending = candidates.filter(isReady).filter((device) => !results.has(device));
  const isRefused = [...results.values()].some(({ error }) => error && EXIT_CODES[error.code] === 2);
  if (pending.length > 0 && !isRefused && !session.signal.aborted) {
    await session.consent(`replace the firmware of ${listed(pending.map(({ name }) => name))}`);
    await updateInWaves(session, pending, plan, rollout, results);
  }
  return candidates.map((one) => results.get(one) ?? (isReady(one) ? halted(one.name) : one));
}

/** Plans every update and performs none. Returns the results of the devices that need nothing, or cannot be updated. */
async function checkAll(session: Session, candidates: Candidate[], plan: PlanUpdate): Promise<Results> {
  const results: Results = new Map();
  await runEach(session, candidates, async (candidate) => {
    if (!isReady(candidate)) return void results.set(candidate, candidate);
    if (session.signal.aborted) return;
    // The warnings come again when the device has its turn.
    const context = createDeviceContext(session, candidate);
    context.warn = () => {};
    try {
      const planned = await context.run((signal) => plan(context, signal));
      if (!isAction(planned)) results.set(candidate, { device: context.label, ok: true, ...planned });
    } catch (error) {
      results.set(candidate, failed(context.label, error));
    }
  });
  return results;
}

async function updateInWaves(
  session: Session,
  pending: Selected[],
  plan: PlanUpdate,
  { canary = 0, batch = 1 }: Rollout,
  results: Results,
): Promise<void> {
  let updated = 0;
  let hasFailed = false;
  const update = async (device: Selected, isCanary: boolean): Promise<void> => {
    if (hasFailed) return;
    const context = createDeviceContext(session, device);
    let wasTried = false;
    // Plan again: an alarm may have started meanwhile, or another board may have the address.
    const replan = async (signal: AbortSignal): Promise<Plan<Update>> => {
      const planned = await plan(context, signal, isCanary);
      wasTried = isAction(planned);
      return planned;
    };
    const result = await runTask(context, replan, { isAgreed: true });
    results.set(device, result);
    const isOffline = result.error?.code === 'UNREACHABLE' && !result.error.maybeApplied;
    if (hasReport(result) && result.ok && (result.data.image ?? result.data.fetchedFrom)) updated++;
    else if (wasTried && !result.ok && !isOffline) hasFailed = true;
  };
  const waiting = [...pending];
  while (waiting.length > 0 && !hasFailed) {
    const isCanary = updated < canary;
    const size = isCanary ? Math.min(batch, canary - updated) : batch;
    await runEach(session, waiting.splice(0, size), (device) => update(device, isCanary), size);
  }
}
