import type { DeviceSecrets } from '../../core/device.js';
import { EXIT_CODES } from '../../core/errors.js';
import { failed, halted, hasReport, isAction, type Result, type Step } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { DeviceTask, type Selected } from '../run/device-task.js';
import { type Candidate, isReady, resolveDevices } from '../run/resolve.js';
import { runEach, runOn, runTask } from '../run/runner.js';
import type { Session } from '../session.js';
import { noManifest, rememberedManifest, thoseWithManifests } from './notes.js';
import type { Releases } from './release.js';
import { planUpdate, type Update, type UpdateOptions } from './update.js';

export interface Rollout extends UpdateOptions {
  /** Left out, each device goes by the manifest that it remembers. */
  source?: string;
  /** How many devices must have been updated before any other is touched. */
  canary?: number;
  /** How many devices are updated at once. */
  batch?: number;
  secrets?: DeviceSecrets;
}

type Plan = (link: DeviceTask, isCanary?: boolean) => Promise<Step<Update>>;
type Results = Map<Candidate, Result<Update>>;

/** Checks every selected device, and then updates those that need it in waves. */
export async function rollOut(session: Session, releases: Releases, rollout: Rollout): Promise<Result<Update>[]> {
  const { source } = rollout;
  if (source !== undefined) await releases.open(source);
  const selected = await resolveDevices(session, { capability: 'ota' });
  const candidates: Candidate[] = (source === undefined ? thoseWithManifests(session, selected) : selected).map(
    (candidate): Candidate =>
      isReady(candidate)
        ? { ...candidate, givenSecrets: { ...candidate.givenSecrets, ...rollout.secrets } }
        : candidate,
  );
  const plan: Plan = async (link, isCanary) => {
    const location = source ?? rememberedManifest(link);
    if (location === undefined) throw noManifest(link.device);
    const release = await link.paused(() => releases.open(location));
    return planUpdate(link, release, { ...rollout, isCanary, resumes: candidates.length > 1 });
  };
  if (session.settings.dryRun) return runOn(session, candidates, { capability: 'ota', plan: (_, link) => plan(link) });

  const results = await survey(session, candidates, plan);
  const pending = candidates.filter(isReady).filter((device) => !results.has(device));
  const isRefused = [...results.values()].some(({ error }) => error && EXIT_CODES[error.code] === 2);
  if (pending.length > 0 && !isRefused && !session.signal.aborted) {
    await session.consent(`replace the firmware of ${listed(pending.map(({ name }) => name))}`);
    await updateInWaves(session, pending, plan, rollout, results);
  }
  return candidates.map((one) => results.get(one) ?? (isReady(one) ? halted(one.name) : one));
}

/** A link for a trial plan. Its warnings would only be given again when the device has its turn. */
class QuietTask extends DeviceTask {
  override warn(): void {}
}

/** Plans every update and performs none. Gives the results of the devices that need nothing, or cannot be updated. */
async function survey(session: Session, candidates: Candidate[], plan: Plan): Promise<Results> {
  const results: Results = new Map();
  await runEach(session, candidates, async (candidate) => {
    if (!isReady(candidate)) return void results.set(candidate, candidate);
    if (session.signal.aborted) return;
    const link = new QuietTask(session, candidate);
    try {
      const step = await link.run(() => plan(link));
      if (!isAction(step)) results.set(candidate, { device: link.label, ok: true, ...step });
    } catch (error) {
      results.set(candidate, failed(link.label, error));
    }
  });
  return results;
}

async function updateInWaves(
  session: Session,
  pending: Selected[],
  plan: Plan,
  { canary = 0, batch = 1 }: Rollout,
  results: Results,
): Promise<void> {
  let updated = 0;
  let hasFailed = false;
  const update = async (device: Selected, isCanary: boolean): Promise<void> => {
    if (hasFailed) return;
    const link = new DeviceTask(session, device);
    let wasTried = false;
    // Planned afresh: since the survey an alarm may have begun, or the address may have changed hands.
    const result = await runTask(link, async () => {
      const step = await plan(link, isCanary);
      wasTried = isAction(step);
      return { ...step, guard: undefined };
    });
    results.set(device, result);
    const isOffline = result.error?.code === 'UNREACHABLE' && !result.error.maybeApplied;
    if (hasReport(result) && result.ok && result.data.image) updated++;
    else if (wasTried && !result.ok && !isOffline) hasFailed = true;
  };
  const waiting = [...pending];
  while (waiting.length > 0 && !hasFailed) {
    const isCanary = updated < canary;
    const size = isCanary ? Math.min(batch, canary - updated) : batch;
    await runEach(session, waiting.splice(0, size), (device) => update(device, isCanary), size);
  }
}
