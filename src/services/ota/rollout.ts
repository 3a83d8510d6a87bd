import { sleep } from '../../core/async.js';
import type { DeviceSecrets } from '../../core/device.js';
import { formatDuration } from '../../core/duration.js';
import { EXIT_CODES } from '../../core/errors.js';
import { failed, halted, hasReport, isAction, type Plan, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { listed } from '../../core/text.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { type Candidate, isReady } from '../../runtime/resolve.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { compareWithLastRecord } from './build-records.js';
import { isPending } from './changes.js';
import { notesOf } from './notes.js';
import type { Releases } from './release.js';
import { selectForSource } from './selection.js';
import { asleepResult, awaitWaking, sleepAfter, wasSilent } from './sleepers.js';
import { planUpdate, type Update, type UpdateOptions } from './update.js';

export interface Rollout extends UpdateOptions {
  /** By default, the one that each device remembers. */
  source?: string;
  /** How many devices must have been updated before any other is touched. */
  canary?: number;
  /** How many devices are updated at once. */
  batch?: number;
  /** How long to wait for the devices that do not answer. */
  waitMs?: number;
  secrets?: DeviceSecrets;
}

type Context = DeviceContext & Task;

/** What a rollout installs. */
export interface Installer {
  plan(context: Context, signal: AbortSignal, isCanary?: boolean): Promise<Plan<Update>>;
  /** Whether a refused image is the device's own affair. Otherwise it is a wrong source, and no device is touched. */
  failsAlone(device: Selected): boolean;
  /** Does what can be done before a silent device answers. Returns false if it is asleep and needs no update. */
  prepare?(context: Context, isAsleep: boolean): Promise<boolean>;
}

type Results = Map<Candidate, Result<Update>>;

const TURN_POLL_MS = 500;

/** Updates the selected devices from `source`, or each from the source that it remembers. */
export async function rollOut(session: Session, releases: Releases, rollout: Rollout): Promise<Result<Update>[]> {
  const given = rollout.source === undefined ? undefined : await releases.open(rollout.source);
  const candidates = await selectForSource(session, given);
  const options = { ...rollout, isRemembered: !given, resumes: candidates.length > 1 };
  return updateAll(session, candidates, rollout, {
    async plan(context, signal, isCanary) {
      const release = given ?? (await context.step(signal, NO_DEADLINE, () => releases.remembered(context)));
      return planUpdate(context, release, signal, { ...options, isCanary });
    },
    failsAlone: (device) => !given && notesOf(device).source !== undefined,
    async prepare(context, isAsleep) {
      const release = given ?? (await releases.remembered(context));
      const last = isAsleep && !rollout.reinstall && release?.built && compareWithLastRecord(context, release.built);
      if (last && !isPending(last)) return false;
      // The device will not stay awake for a build.
      const chip = rollout.chip ?? notesOf(context.device).chip;
      if (rollout.waitMs && (release?.built?.node || chip)) await release?.fileFor({ names: [], chip });
      return true;
    },
  });
}

/** Checks every device, and then updates those that need it in waves. */
export async function updateAll(
  session: Session,
  selected: Candidate[],
  rollout: Rollout,
  installer: Installer,
): Promise<Result<Update>[]> {
  const candidates: Candidate[] = selected.map((one) =>
    isReady(one) ? { ...one, givenSecrets: { ...one.givenSecrets, ...rollout.secrets } } : one,
  );
  const devices = candidates.filter(isReady);
  const results = await checkAll(session, devices, installer);
  const silent = await prepareSilent(session, devices, installer, results);
  const awaited = rollout.waitMs ? silent : [];
  const pending = devices.filter((device) => !results.has(device));
  const isRefused = candidates.some((one) => {
    const { error } = (isReady(one) ? !installer.failsAlone(one) && results.get(one) : one) || {};
    return error && EXIT_CODES[error.code] === 2;
  });
  const names = [...pending, ...awaited].map(({ name }) => name);
  if (names.length > 0 && !isRefused && !session.signal.aborted && !session.settings.dryRun) {
    await session.consent(`replace the firmware of ${listed(names)}`);
    const waves = new Waves(session, installer, rollout, results);
    await waves.updateInOrder(pending);
    await Promise.all(awaited.map((device) => waves.updateWhenAwake(device)));
  }
  return candidates.map((one) => results.get(one) ?? (isReady(one) ? halted(one.name) : one));
}

/** Plans every update and performs none. Returns the results of the devices that need nothing, or cannot be updated. */
async function checkAll(session: Session, devices: Selected[], { plan }: Installer): Promise<Results> {
  const results: Results = new Map();
  await runEach(session, devices, async (device) => {
    if (session.signal.aborted) return;
    const context = createDeviceContext(session, device);
    if (session.settings.dryRun)
      return void results.set(device, await runTask(context, (signal) => plan(context, signal)));
    // The warnings come again when the device has its turn.
    context.warn = () => {};
    try {
      const planned = await context.run((signal) => plan(context, signal));
      context.noteSeen();
      if (!isAction(planned)) results.set(device, { device: context.label, ok: true, ...planned });
    } catch (error) {
      results.set(device, failed(context.label, error));
    }
  });
  return results;
}

/** Returns the devices that did not answer and may need an update. */
async function prepareSilent(
  session: Session,
  devices: Selected[],
  { prepare }: Installer,
  results: Results,
): Promise<Selected[]> {
  const silent: Selected[] = [];
  for (const device of devices) {
    const result = results.get(device);
    if (!result?.error || !wasSilent(result)) continue;
    try {
      const asleep = sleepAfter(session, device, result);
      if ((await prepare?.(createDeviceContext(session, device), asleep !== undefined)) === false) {
        results.set(device, asleepResult(device.name, asleep?.text ?? ''));
        continue;
      }
      const hint = `${asleep?.text} \`ota update --wait DURATION\` catches it when it wakes.`;
      if (asleep) results.set(device, { ...result, error: { ...result.error, hint } });
      silent.push(device);
    } catch (error) {
      results.set(device, failed(device.name, error));
    }
  }
  return silent;
}

/** Keeps updates to the canaries and the batch size, and starts none after one has failed. */
class Waves {
  readonly #session: Session;
  readonly #installer: Installer;
  readonly #rollout: Rollout;
  readonly #results: Results;
  #updated = 0;
  #running = 0;
  readonly #halt = new AbortController();

  constructor(session: Session, installer: Installer, rollout: Rollout, results: Results) {
    this.#session = session;
    this.#installer = installer;
    this.#rollout = rollout;
    this.#results = results;
  }

  get #hasFailed(): boolean {
    return this.#halt.signal.aborted;
  }

  get #canariesLeft(): number {
    return Math.max(0, (this.#rollout.canary ?? 0) - this.#updated);
  }

  get #size(): number {
    return Math.min(this.#rollout.batch ?? 1, this.#canariesLeft || Number.POSITIVE_INFINITY);
  }

  async updateInOrder(devices: Selected[]): Promise<void> {
    const waiting = [...devices];
    while (waiting.length > 0 && !this.#hasFailed) {
      const [size, isCanary] = [this.#size, this.#canariesLeft > 0];
      await runEach(this.#session, waiting.splice(0, size), (device) => this.#update(device, isCanary), size);
    }
  }

  /** A device that wakes while the batch is full, and sleeps again before its turn, is awaited once more. */
  async updateWhenAwake(device: Selected): Promise<void> {
    const { waitMs = 0 } = this.#rollout;
    const { ui, signal } = this.#session;
    const deadline = performance.now() + waitMs;
    while (!this.#hasFailed && performance.now() < deadline) {
      ui.progress(device.name, 'Waiting for it to wake');
      const isAwake = await awaitWaking(this.#session, device, deadline - performance.now(), this.#halt.signal);
      ui.progress(device.name, undefined);
      if (!isAwake) break;
      while (this.#running >= this.#size && !signal.aborted) await sleep(TURN_POLL_MS, signal).catch(() => {});
      // It would go back to sleep during a canary's usual soak.
      const result = await this.#update(device, false);
      if (result && !wasSilent(result)) return;
    }
    const last = this.#results.get(device);
    const hint = `It did not wake within ${formatDuration(waitMs)}.`;
    if (this.#hasFailed || signal.aborted) this.#results.delete(device);
    else if (last?.error) this.#results.set(device, { ...last, error: { ...last.error, hint } });
  }

  async #update(device: Selected, isCanary: boolean): Promise<Result<Update> | undefined> {
    if (this.#hasFailed) return undefined;
    const context = createDeviceContext(this.#session, device);
    let wasTried = false;
    // Plan again: an alarm may have started meanwhile, or another board may have the address.
    const replan = async (signal: AbortSignal): Promise<Plan<Update>> => {
      const planned = await this.#installer.plan(context, signal, isCanary);
      wasTried = isAction(planned);
      return planned;
    };
    this.#running++;
    const result = await runTask(context, replan, { isAgreed: true });
    this.#running--;
    this.#results.set(device, result);
    if (hasReport(result)) context.noteSeen();
    const isOffline = result.error?.code === 'UNREACHABLE' && !result.error.maybeApplied;
    if (hasReport(result) && result.ok && (result.data.image ?? result.data.fetchedFrom)) this.#updated++;
    else if (wasTried && !result.ok && !isOffline) this.#halt.abort();
    return result;
  }
}
