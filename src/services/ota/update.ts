import { isDeepStrictEqual } from 'node:util';
import { EspctlError, hasCode } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { confirmed, isAction, type Plan, perform, type Report, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Installed, Upload } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { beforeTheImage } from '../../protocols/ota/upload.js';
import { checkSafeToRestart } from '../../runtime/restart-guard.js';
import { checkSameDevice } from '../../runtime/same-device.js';
import type { Task } from '../../runtime/task.js';
import { withDeviceLock } from '../../store/device-lock.js';
import { readSavedSettings } from '../../store/saved-settings.js';
import {
  type Allowances,
  checkChip,
  checkOrder,
  checkProduct,
  checkRoom,
  chooseChip,
  isSameProduct,
  mayHaveChip,
  withChip,
} from './compatibility.js';
import type { UpdateImage } from './image.js';
import { install } from './install.js';
import { leftOver, restoreSettings } from './kept-settings.js';
import { notesOf, reloadNotes } from './notes.js';
import type { Release } from './release.js';
import type { SoakOptions } from './soak.js';
import { isSameFirmware, isSameVersion } from './verify.js';

/** After a longer wait for the device's lock, the checks of a plan are out of date. */
const LONGEST_LOCK_WAIT_MS = 1000;

export interface UpdateOptions extends Allowances, SoakOptions, Omit<Upload, 'bytes' | 'chip'> {
  chip?: string;
  /** Sends the image even to a device that has it. */
  reinstall?: boolean;
  /** Takes our own record for it that a device has the image, where its firmware cannot say. */
  resumes?: boolean;
}

export interface Update {
  /** The version before, and the version now. Null where the firmware tells none. */
  from: string | null;
  version: string | null;
  build: string | null;
  /** The image, if one was sent. */
  image?: { source: string; chip: string; size: number; md5: string };
  /** Set when a reset would still bring the old firmware back. */
  rollbackPossible?: true;
}

function describe(before: Installed, after = before): Update {
  return { from: before.version ?? null, version: after.version ?? null, build: after.build ?? null };
}

function describeImage({ source, chip, bytes, md5 }: UpdateImage): Update['image'] {
  return { source, chip, size: bytes.length, md5 };
}

/** What the device runs, with the chip that an earlier update proved where it tells none. */
export async function inspect(context: DeviceContext & Task, signal: AbortSignal): Promise<Installed> {
  const installed = await (await context.use('ota')).inspect(signal);
  const { chip } = notesOf(context.device);
  return chip !== undefined && mayHaveChip(installed, chip) ? { ...installed, chip } : installed;
}

async function identify(
  context: DeviceContext & Task,
  { force }: UpdateOptions,
  signal: AbortSignal,
  again = false,
): Promise<Installed> {
  const { worksWhenSilent } = await context.use('ota');
  try {
    if (again) await context.checkIdentity({ again });
    await checkSameDevice(context);
    return await inspect(context, signal);
  } catch (error) {
    if (!worksWhenSilent || !hasCode(error, 'TIMEOUT', 'UNREACHABLE')) throw error;
    if (!force) {
      const hint = `${error.hint ?? ''} If an update has just failed, --force sends to its last address unchecked.`;
      throw new EspctlError(error.code, error.message, { hint: hint.trim() });
    }
    context.allow(signal, context.timeoutMs);
    context.warn(
      `It does not answer, so espctl could not check that ${context.device.address} is still the same device.`,
    );
    return { names: [] };
  }
}

/** Plans to bring one device to a release. Everything that can be checked is checked here, before the first byte. */
export async function planUpdate(
  context: DeviceContext & Task,
  release: Release,
  signal: AbortSignal,
  options: UpdateOptions = {},
): Promise<Plan<Update>> {
  const before = withChip(await identify(context, options, signal), options.chip);
  const step = await planFrom(before, context, release, options, signal);
  if (!isAction(step)) return step;
  const current = async (waitedMs: number): Promise<Plan<Update>> => {
    if (!(await hasMovedOn(context, before, signal)) && waitedMs < LONGEST_LOCK_WAIT_MS) return step;
    return planFrom(
      withChip(await identify(context, options, signal, true), options.chip),
      context,
      release,
      options,
      signal,
    );
  };
  return {
    ...step,
    perform(signal) {
      const askedAt = performance.now();
      return withDeviceLock(
        context,
        context.device,
        async () => perform(await beforeTheImage(current(performance.now() - askedAt)), signal),
        signal,
      );
    },
  };
}

/** Whether another run has updated the device since it reported `before`. */
async function hasMovedOn(context: DeviceContext & Task, before: Installed, signal: AbortSignal): Promise<boolean> {
  const { last } = notesOf(context.device);
  reloadNotes(context);
  if (!isDeepStrictEqual(last, notesOf(context.device).last)) return true;
  return (before.version ?? before.build) !== undefined && !isSameFirmware(before, await inspect(context, signal));
}

/** Restores settings that an interrupted update has left on disk. It contacts the device only if there are some. */
export async function planLeftOver(
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Plan<Update> | undefined> {
  if (!context.has('ota') || !readSavedSettings(context.session.store.home, context.device)) return undefined;
  return planRecovery(context, await inspect(context, signal));
}

/** For a device that needs no image: finishes an earlier update that ended before its settings were checked. */
function planRecovery(
  context: DeviceContext & Task,
  installed: Installed,
  report = unchanged(describe(installed)),
): Plan<Update> {
  if (!leftOver(context, installed)) return report;
  return {
    sends: ['the settings that were saved before the last update, if the device has lost them'],
    preview: { from: installed.version ?? null, to: installed.version ?? null },
    perform: (signal) =>
      withDeviceLock(
        context,
        context.device,
        async () => {
          await context.checkIdentity({ again: true });
          const { isRestored, note = report.note } = await restoreSettings(
            context,
            leftOver(context, installed),
            installed,
            signal,
          );
          return { ...(isRestored ? confirmed(report.data) : report), note };
        },
        signal,
      ),
  };
}

async function planFrom(
  before: Installed,
  context: DeviceContext & Task,
  release: Release,
  options: UpdateOptions,
  signal: AbortSignal,
): Promise<Plan<Update>> {
  if (hasVersionOf(release, before, options)) return planRecovery(context, before);

  const chip = chooseChip(release, before);
  const image = await context.step(signal, NO_DEADLINE, () => release.imageFor(chip));
  const doubts = [
    checkChip(image, chip, before),
    checkProduct(image.name, before, options),
    checkOrder(image.version ?? image.header.version, before, options),
  ];
  const present = options.reinstall ? undefined : alreadyInstalled(context, image, before, options);
  if (present) return planRecovery(context, before, present);
  checkRoom(image, before);
  await checkSafeToRestart(context, options.force, signal);

  const ota = await context.use('ota');
  const port = options.port ?? notesOf(context.device).port;
  const transfer = await ota.prepare({ ...options, port, bytes: image.bytes, chip });
  for (const doubt of doubts) if (doubt) context.warn(doubt);
  return {
    sends: [`${transfer.route}: ${image.source} (${formatBytes(image.bytes.length)}, MD5 ${image.md5})`],
    guard: `replace the firmware of ${context.device.name}`,
    preview: { from: before.version ?? null, to: image.version ?? null, image: describeImage(image) },
    async perform(signal) {
      const { after, doubt, notes, rollbackPossible } = await install(
        context,
        { image, before, transfer, port },
        options,
        signal,
      );
      const data = {
        ...describe(before, after),
        image: describeImage(image),
        ...(rollbackPossible && { rollbackPossible }),
      };
      return doubt
        ? sent(data, [doubt, ...notes].join(' '))
        : { ...confirmed(data), note: notes.join(' ') || undefined };
    },
  };
}

/** A manifest settles this, and whether it is for this device at all, before its image is fetched. */
function hasVersionOf({ manifest }: Release, installed: Installed, options: UpdateOptions): boolean {
  if (!manifest) return false;
  const [name, version] = [manifest.name ?? undefined, manifest.version ?? undefined];
  checkProduct(name, installed, options);
  checkOrder(version, installed, options);
  const isOtherProduct = name !== undefined && !isSameProduct(name, installed.names);
  return !options.reinstall && !isOtherProduct && isSameVersion(version, installed.version);
}

function alreadyInstalled(
  { device }: DeviceContext & Task,
  image: UpdateImage,
  installed: Installed,
  { resumes }: UpdateOptions,
): Report<Update> | undefined {
  const { version, build } = installed;
  const report = unchanged(describe(installed));
  if (build !== undefined && image.mentions(build) && isSameVersion(image.version ?? version, version)) return report;
  const { last } = notesOf(device);
  if (last?.md5 !== image.md5 || !isSameFirmware(last, installed)) return undefined;
  if (last.confirmed) return report;
  const why = 'It took this image in an earlier run, and cannot show that. --reinstall sends it again.';
  return resumes ? { ...report, note: why } : undefined;
}
