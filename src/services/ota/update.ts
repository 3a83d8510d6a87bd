import { isDeepStrictEqual } from 'node:util';
import { abortable } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import {
  type Action,
  confirmed,
  hazard,
  isAction,
  type Plan,
  perform,
  type Report,
  unchanged,
} from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Firmware, Installed, UploadOptions } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { beforeUpload } from '../../protocols/ota/upload.js';
import { enforceEffects } from '../../runtime/effects.js';
import { checkSameDevice } from '../../runtime/same-device.js';
import type { Task } from '../../runtime/task.js';
import { compareWithSource, recordInstalled } from './build-records.js';
import { isPending } from './changes.js';
import {
  type Allowances,
  checkChip,
  checkOrder,
  checkProduct,
  isSameProduct,
  mayHaveChip,
  withChip,
} from './compatibility.js';
import { install } from './install.js';
import { restoreSettings, savedEarlier } from './kept-settings.js';
import { knownAccess, otaLogins, reachWithAnyLogin } from './logins.js';
import { noSource, notesOf } from './notes.js';
import { checkEsphomeOrder, checkNode } from './own-node.js';
import type { Release } from './release.js';
import type { SoakOptions } from './soak.js';
import { isSameFirmware, isSameVersion } from './verify.js';

/** After a longer wait, such as for the device's lock, the checks of a plan are out of date. */
const MAX_PLAN_AGE_MS = 1000;

export interface UpdateOptions extends Allowances, SoakOptions, UploadOptions {
  chip?: string;
  /** Sends the image even to a device that has it. */
  reinstall?: boolean;
  /** Trusts espctl's record that a device has the image, where its firmware cannot report that. */
  resumes?: boolean;
  /** The release is the device's own source. It is built only if something that goes into it has changed. */
  isRemembered?: boolean;
}

export interface Update {
  /** The version before, and the version now. Null where the firmware reports none. */
  from: string | null;
  version: string | null;
  build: string | null;
  /** The image, if one was sent. */
  image?: { source: string; chip: string; size: number; md5: string };
  /** Where the device fetched its firmware, if espctl never had the file. */
  fetchedFrom?: string;
  /** Set when a reset would still bring the old firmware back. */
  rollbackPossible?: true;
}

function describe(before: Installed, after = before): Update {
  return { from: before.version ?? null, version: after.version ?? null, build: after.build ?? null };
}

/** What the device runs, with the chip that an earlier update proved if it reports none. */
export async function inspect(context: DeviceContext, signal: AbortSignal): Promise<Installed> {
  const installed = await (await context.use('ota')).inspect(signal);
  const { chip } = notesOf(context.device);
  return chip !== undefined && mayHaveChip(installed, chip) ? { ...installed, chip } : installed;
}

async function identify(
  context: DeviceContext,
  { force }: UpdateOptions,
  again: boolean,
  signal: AbortSignal,
): Promise<Installed> {
  const ask = async (signal: AbortSignal): Promise<Installed> => {
    if (again) await context.checkIdentity({ again });
    await checkSameDevice(context);
    return inspect(context, signal);
  };
  if (!(await context.use('ota')).worksWhenSilent) return ask(signal);
  try {
    return await (force ? context.step(signal, context.timeoutMs, (own) => abortable(ask(own), own)) : ask(signal));
  } catch (error) {
    if (!hasCode(error, 'TIMEOUT', 'UNREACHABLE')) throw error;
    if (!force) {
      const hint = `${error.hint ?? ''} If an update has just failed, --force sends to its last address unchecked.`;
      throw new EspctlError(error.code, error.message, { hint: hint.trim() });
    }
    context.warn(
      `The device does not answer, so espctl could not check that it is still at ${context.device.address}.`,
    );
    return { names: [] };
  }
}

/** Plans to bring one device to a release, or else to its vendor's latest. All checks come before the first byte. */
export async function planUpdate(
  context: DeviceContext & Task,
  release: Release | undefined,
  signal: AbortSignal,
  options: UpdateOptions = {},
): Promise<Plan<Update>> {
  await reachWithAnyLogin(context, knownAccess(context, release));
  if (!release && !(await context.use('ota')).planFromVendor) throw noSource(context.device);
  const plan = async (again: boolean, signal: AbortSignal): Promise<[Installed, Plan<Update>]> => {
    const before = withChip(await identify(context, options, again, signal), options.chip);
    return [before, await enforceEffects(context, await planFrom(before, context, release, options, signal), signal)];
  };
  const [before, first] = await plan(false, signal);
  if (!isAction(first)) return first;
  const plannedAt = performance.now();
  const current = async (signal: AbortSignal): Promise<Plan<Update>> => {
    const isOld = performance.now() - plannedAt > MAX_PLAN_AGE_MS;
    return (await wasUpdatedSince(context, before, signal)) || isOld ? (await plan(true, signal))[1] : first;
  };
  const checked: Action<Update> = {
    ...first,
    effects: [{ kind: 'write' }, ...(first.effects ?? [])],
    perform: async (signal) => perform(await beforeUpload(current(signal)), signal),
  };
  return enforceEffects(context, checked, signal);
}

/** Whether another run has updated the device since it reported `before`. */
async function wasUpdatedSince(
  context: DeviceContext & Task,
  before: Installed,
  signal: AbortSignal,
): Promise<boolean> {
  const { last } = notesOf(context.device);
  context.reloadPreferences();
  if (!isDeepStrictEqual(last, notesOf(context.device).last)) return true;
  return (before.version ?? before.build) !== undefined && !isSameFirmware(before, await inspect(context, signal));
}

/** Restores settings that an interrupted update has left on disk. It contacts the device only if there are some. */
export async function planLeftOver(
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Plan<Update> | undefined> {
  if (!context.has('ota') || !savedEarlier(context)) return undefined;
  return enforceEffects(context, planRecovery(context, await inspect(context, signal)), signal);
}

/** For a device that needs no image: finishes an earlier update that ended before its settings were checked. */
function planRecovery(
  context: DeviceContext & Task,
  installed: Installed,
  report = unchanged(describe(installed)),
): Plan<Update> {
  const saved = savedEarlier(context);
  if (!saved || saved.firmware.product !== installed.names[0]) return report;
  return {
    sends: ['the settings that were saved before the last update, if the device has lost them'],
    preview: { from: installed.version ?? null, to: installed.version ?? null },
    effects: [{ kind: 'write' }],
    async perform(signal) {
      await context.checkIdentity({ again: true });
      const { isRestored, note = report.note } = await restoreSettings(
        context,
        savedEarlier(context),
        installed,
        signal,
      );
      return { ...(isRestored ? confirmed(report.data) : report), note };
    },
  };
}

async function planFrom(
  before: Installed,
  context: DeviceContext & Task,
  release: Release | undefined,
  given: UpdateOptions,
  signal: AbortSignal,
): Promise<Plan<Update>> {
  const mustSend = given.reinstall || before.isInterim;
  const built = release?.built;
  const options = { ...given, ...(built?.node && checkNode(built.node, context.device, before, given)) };
  if (built) {
    const isCurrent = !isPending(compareWithSource(context, built, before));
    if (isCurrent && options.isRemembered && !mustSend) return planRecovery(context, before);
    if (options.isRemembered) checkEsphomeOrder(built, before, given);
  }
  if (hasVersionOf(release?.manifest, before, options) && !mustSend) return planRecovery(context, before);

  const ota = await context.use('ota');
  const file = release && (await context.step(signal, NO_DEADLINE, () => release.fileFor(before)));
  const offer = file ? ota.plan(file, before) : await ota.planFromVendor?.(signal);
  if (!offer) throw noSource(context.device);
  const { firmware } = offer;
  const warnings = [
    checkChip(firmware, before),
    checkProduct(firmware.name, before, options),
    checkOrder(firmware.version ?? firmware.header.version, before, options),
  ];
  const present = mustSend ? undefined : alreadyInstalled(context, firmware, before, options);
  if (present) {
    await context.step(signal, NO_DEADLINE, () => recordInstalled(context, release, before, firmware));
    return planRecovery(context, before, present);
  }

  const upload = {
    ...options,
    port: options.port ?? notesOf(context.device).port,
    logins: otaLogins(context, release),
  };
  const steps = await context.step(signal, NO_DEADLINE, () => offer.steps(upload));
  for (const warning of warnings) if (warning) context.warn(warning);
  const { source, chip = 'unknown', bytes, md5 } = firmware;
  const origin = bytes && md5 ? { image: { source, chip, size: bytes.length, md5 } } : { fetchedFrom: source };
  return {
    sends: steps.map(({ description }) => description),
    effects: [{ kind: 'restart', force: options.force }, ...hazard(`replace the firmware of ${context.device.name}`)],
    preview: { from: before.version ?? null, to: firmware.version ?? null, ...origin },
    async perform(signal) {
      const { after, isConfirmed, note, rollbackPossible } = await install(
        context,
        { firmware, before, steps, release },
        upload,
        signal,
      );
      const data = { ...describe(before, after), ...origin, ...(rollbackPossible && { rollbackPossible }) };
      return { outcome: isConfirmed ? 'confirmed' : 'sent', data, note: note || undefined };
    },
  };
}

/** Checks a manifest's name and version, which needs no download. */
function hasVersionOf(manifest: Release['manifest'], installed: Installed, options: UpdateOptions): boolean {
  if (!manifest) return false;
  const [name, version] = [manifest.name ?? undefined, manifest.version ?? undefined];
  checkProduct(name, installed, options);
  checkOrder(version, installed, options);
  const isOtherProduct = name !== undefined && !isSameProduct(name, installed.names);
  return !isOtherProduct && isSameVersion(version, installed.version);
}

function alreadyInstalled(
  { device }: DeviceContext,
  image: Firmware,
  installed: Installed,
  { resumes }: UpdateOptions,
): Report<Update> | undefined {
  const { version, build } = installed;
  const report = unchanged(describe(installed));
  if (build !== undefined && image.mentions(build) && isSameVersion(image.version ?? version, version)) return report;
  if (!image.md5) return isSameVersion(image.version, version) ? report : undefined;
  const { last } = notesOf(device);
  if (last?.md5 !== image.md5 || !isSameFirmware(last, installed)) return undefined;
  if (last.confirmed) return report;
  const why = 'The device accepted this image in an earlier run, but cannot confirm it. --reinstall sends it again.';
  return resumes ? { ...report, note: why } : undefined;
}
