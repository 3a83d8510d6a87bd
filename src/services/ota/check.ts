import { badInput } from '../../core/errors.js';
import { confirmed, hasReport, type Report, type Result, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { compareVersions } from '../../core/version.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runEach, runOn, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { compareWithLastRecord, compareWithSource, rememberSource } from './build-records.js';
import { type Comparison, isPending, type Reason } from './changes.js';
import { isSameProduct, mayHaveChip } from './compatibility.js';
import { knownAccess, reachWithAnyLogin } from './logins.js';
import { noSource, notesOf, rememberedManifest, saveNotes, storableLocation } from './notes.js';
import { checkNode } from './own-node.js';
import type { BuiltSource, Releases } from './release.js';
import { selectForSource } from './selection.js';
import { asleepResult, sleepAfter } from './sleepers.js';
import { inspect } from './update.js';

const STATES = { same: 'current', newer: 'behind', older: 'ahead', different: 'different' } as const;

export interface UpdateCheck {
  /** `different` is for versions that cannot be ordered, and `unknown` for one that is not reported. */
  state: (typeof STATES)[keyof typeof STATES] | 'unknown';
  /** False only when the device is known to have what its source offers, or something later. */
  pending: boolean;
  installed: string | null;
  available: string | null;
  /** The manifest, YAML file or profile. */
  manifest: string;
  /** Set for a YAML file or a profile: why the device is not up to date. */
  reasons?: Reason[];
  summary: string | null;
  releaseUrl: string | null;
}

export interface CheckOptions {
  /** By default, the one that each device remembers. */
  source?: string;
  remember?: boolean;
}

function compare(
  available: string | null,
  installed: string | null,
): Pick<UpdateCheck, 'state' | 'pending' | 'installed' | 'available'> {
  const state = available && installed ? STATES[compareVersions(available, installed)] : 'unknown';
  return { state, pending: state !== 'current' && state !== 'ahead', installed, available };
}

/** Compares one device with a manifest: by default the one that it remembers. Returns undefined when there is none. */
async function checkForUpdate(
  context: DeviceContext,
  releases: Releases,
  signal: AbortSignal,
  location = rememberedManifest(context),
): Promise<UpdateCheck | undefined> {
  if (location === undefined) return undefined;
  const manifest = await context.step(signal, NO_DEADLINE, () => releases.manifest(location));
  const installed = await inspect(context, signal);
  const { names, version = null } = installed;
  const entry = manifest.builds.find(({ chipFamily, ota }) => ota && mayHaveChip(installed, chipFamily))?.ota;
  const isOtherProduct = manifest.name !== null && names.length > 0 && !isSameProduct(manifest.name, names);
  if (isOtherProduct) context.warn(`The manifest is for "${manifest.name}", but the device runs "${names[0]}".`);
  if (!entry) context.warn('The manifest has no image that the device can install over the network.');
  return {
    ...compare(manifest.version, version),
    ...(installed.isInterim && { pending: true }),
    manifest: manifest.source,
    summary: entry?.summary ?? null,
    releaseUrl: entry?.releaseUrl ?? null,
  };
}

async function checkVendor(context: DeviceContext, signal: AbortSignal): Promise<UpdateCheck | undefined> {
  const offer = await (await context.use('ota')).planFromVendor?.(signal);
  if (!offer) return undefined;
  const { version: available = null, source } = offer.firmware;
  const { version: installed = null } = await inspect(context, signal);
  return { ...compare(available, installed), manifest: source, summary: null, releaseUrl: null };
}

function toCheck({ location, node }: BuiltSource, comparison: Comparison, installed: string | null): UpdateCheck {
  const versions = { installed, available: node?.version ?? null };
  return {
    ...comparison,
    pending: isPending(comparison),
    ...versions,
    manifest: location,
    summary: null,
    releaseUrl: null,
  };
}

async function checkBuilt(
  context: DeviceContext & Task,
  built: BuiltSource,
  signal: AbortSignal,
): Promise<UpdateCheck> {
  const installed = await inspect(context, signal);
  if (built.node) checkNode(built.node, context.device, installed, {});
  return toCheck(built, compareWithSource(context, built, installed), installed.version ?? null);
}

/** Compares a device with its source, but never starts ESPHome. Undefined for a YAML file that ESPHome has yet to read. */
export async function checkQuickly(
  context: DeviceContext & Task,
  releases: Releases,
  signal: AbortSignal,
): Promise<UpdateCheck | undefined> {
  const built = await releases.rememberedWithoutLoading(context);
  if (!built) return checkForUpdate(context, releases, signal);
  const installed = await inspect(context, signal);
  const comparison = compareWithSource(context, built, installed, { readOnly: true });
  // An edit seldom changes the version, so it would not say what is pending.
  return { ...toCheck(built, comparison, installed.version ?? null), available: null };
}

/** A sleeping device is compared with the firmware that it had when espctl last saw it. */
function checkAsleep(context: DeviceContext & Task, built: BuiltSource | undefined, note: string): Result<UpdateCheck> {
  const comparison = built && compareWithLastRecord(context, built);
  if (!comparison || !isPending(comparison)) return asleepResult(context.label, note);
  const data = toCheck(built, comparison, context.device.firmware.version);
  return { device: context.label, ok: true, ...unchanged(data), finding: true, note };
}

export async function checkUpdates(
  session: Session,
  releases: Releases,
  { source, remember }: CheckOptions,
): Promise<Result<UpdateCheck>[]> {
  if (remember && source === undefined) {
    throw badInput('--remember needs a manifest, a YAML file or a profile.', 'Name one.');
  }
  const stored = remember && source !== undefined ? storableLocation(source) : undefined;
  const given = source === undefined ? undefined : await releases.open(source);
  if (source !== undefined && !given?.built) await releases.manifest(source);
  const candidates = await selectForSource(session, given, { everyByDefault: source === undefined });
  return runEach(session, candidates, async (candidate) => {
    if (!isReady(candidate)) return candidate;
    const context = createDeviceContext(session, candidate);
    let release = given;
    const result = await runTask(context, async (signal) => {
      if (remember && !context.isStored)
        throw badInput('Only an adopted device can remember a source.', 'Adopt it first.');
      release ??= await context.step(signal, NO_DEADLINE, () => releases.remembered(context));
      await reachWithAnyLogin(context, knownAccess(context, release));
      const built = release?.built;
      const check = built
        ? await checkBuilt(context, built, signal)
        : ((await checkForUpdate(context, releases, signal, source)) ??
          (release ? undefined : await checkVendor(context, signal)));
      if (!check) throw noSource(context.device);
      if (remember)
        await (built ? rememberSource(context, built) : saveNotes(context, { manifest: stored, source: undefined }));
      return { ...confirmed(check), finding: check.pending };
    });
    if (hasReport(result)) context.noteSeen();
    const sleep = remember || (source === undefined && !release) ? undefined : sleepAfter(session, candidate, result);
    return sleep ? checkAsleep(context, release?.built, sleep.text) : result;
  });
}

/** Changes only the records, and contacts nothing. */
export async function forgetSources(session: Session): Promise<Result<{ manifest: null }>[]> {
  return runOn(session, await resolveDevices(session, { capability: 'ota' }), {
    capability: 'ota',
    async plan(_, context) {
      const { manifest, source } = notesOf(context.device);
      if ((manifest ?? source) === undefined) return unchanged({ manifest: null });
      const perform = async (): Promise<Report<{ manifest: null }>> => {
        saveNotes(context, { manifest: undefined, source: undefined });
        return confirmed({ manifest: null });
      };
      return { sends: ['(nothing: only its record changes)'], perform };
    },
  });
}
