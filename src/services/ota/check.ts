import { badInput } from '../../core/errors.js';
import { confirmed, type Report, type Result, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { compareVersions } from '../../core/version.js';
import type { DeviceContext } from '../../drivers/context.js';
import { resolveDevices } from '../../runtime/resolve.js';
import { runOn } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { isSameProduct, mayHaveChip } from './compatibility.js';
import { noManifest, notesOf, rememberedManifest, saveNotes, skipWithoutManifest, storableLocation } from './notes.js';
import { Releases } from './release.js';
import { inspect } from './update.js';

const STATES = { same: 'current', newer: 'behind', older: 'ahead', different: 'different' } as const;

export interface UpdateCheck {
  /** `different` is for versions that cannot be ordered, and `unknown` for one that is not reported. */
  state: (typeof STATES)[keyof typeof STATES] | 'unknown';
  /** False only when the device is known to have the manifest's version or a later one. */
  pending: boolean;
  installed: string | null;
  available: string | null;
  manifest: string;
  summary: string | null;
  releaseUrl: string | null;
}

export interface CheckOptions {
  /** By default, each device's remembered manifest. */
  manifest?: string;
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
export async function checkForUpdate(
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

export async function checkUpdates(
  session: Session,
  { manifest, remember }: CheckOptions,
): Promise<Result<UpdateCheck>[]> {
  if (remember && manifest === undefined) throw badInput('--remember needs a manifest.', 'Name a file or a URL.');
  const releases = new Releases(session);
  const stored = remember && manifest !== undefined ? storableLocation(manifest) : undefined;
  if (manifest !== undefined) await releases.manifest(manifest);
  const selected = await resolveDevices(session, { capability: 'ota', everyByDefault: manifest === undefined });
  return runOn(session, manifest === undefined ? skipWithoutManifest(session, selected) : selected, {
    capability: 'ota',
    async plan(_, context, signal) {
      if (stored !== undefined && !context.isStored) {
        throw badInput('Only an adopted device can remember a manifest.', 'Adopt it first.');
      }
      const check = (await checkForUpdate(context, releases, signal, manifest)) ?? (await checkVendor(context, signal));
      if (!check) throw noManifest(context.device);
      if (stored !== undefined) saveNotes(context, { manifest: stored });
      return { ...confirmed(check), finding: check.pending };
    },
  });
}

/** Changes only the records, and contacts nothing. */
export async function forgetManifests(session: Session): Promise<Result<{ manifest: null }>[]> {
  return runOn(session, await resolveDevices(session, { capability: 'ota' }), {
    capability: 'ota',
    async plan(_, context) {
      if (notesOf(context.device).manifest === undefined) return unchanged({ manifest: null });
      const perform = async (): Promise<Report<{ manifest: null }>> => {
        saveNotes(context, { manifest: undefined });
        return confirmed({ manifest: null });
      };
      return { sends: ['(nothing: only its record changes)'], perform };
    },
  });
}
