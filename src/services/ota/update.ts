import { isDeepStrictEqual } from 'node:util';
import { EspctlError, hasCode } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { confirmed, isAction, perform, type Report, type Step, sent, unchanged } from '../../core/outcome.js';
import type { Installed, Upload } from '../../drivers/capabilities/ota.js';
import { beforeTheImage } from '../../protocols/ota/upload.js';
import { withDeviceLock } from '../../store/device-lock.js';
import { readSavedSettings } from '../../store/saved-settings.js';
import { checkSafeToRestart } from '../restart-guard.js';
import type { DeviceTask } from '../run/device-task.js';
import { checkSameDevice } from '../same-device.js';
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
} from './fit.js';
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
export async function inspect(link: DeviceTask): Promise<Installed> {
  const installed = await (await link.use('ota')).inspect(link.signal);
  const { chip } = notesOf(link.device);
  return chip !== undefined && mayHaveChip(installed, chip) ? { ...installed, chip } : installed;
}

async function identify(link: DeviceTask, { force }: UpdateOptions, again = false): Promise<Installed> {
  const { worksWhenSilent } = await link.use('ota');
  try {
    if (again) await link.checkIdentity({ again });
    await checkSameDevice(link);
    return await inspect(link);
  } catch (error) {
    if (!worksWhenSilent || !hasCode(error, 'TIMEOUT', 'UNREACHABLE')) throw error;
    if (!force) {
      const hint = `${error.hint ?? ''} If an update has just failed, --force sends to its last address unchecked.`;
      throw new EspctlError(error.code, error.message, { hint: hint.trim() });
    }
    link.allow(link.timeoutMs);
    link.warn(`It does not answer, so espctl could not check that ${link.device.address} is still the same device.`);
    return { names: [] };
  }
}

/** Plans to bring one device to a release. Everything that can be checked is checked here, before the first byte. */
export async function planUpdate(
  link: DeviceTask,
  release: Release,
  options: UpdateOptions = {},
): Promise<Step<Update>> {
  const before = withChip(await identify(link, options), options.chip);
  const step = await planFrom(before, link, release, options);
  if (!isAction(step)) return step;
  const current = async (waitedMs: number): Promise<Step<Update>> => {
    if (!(await hasMovedOn(link, before)) && waitedMs < LONGEST_LOCK_WAIT_MS) return step;
    return planFrom(withChip(await identify(link, options, true), options.chip), link, release, options);
  };
  return {
    ...step,
    perform() {
      const askedAt = performance.now();
      return withDeviceLock(link, link.device, async () =>
        perform(await beforeTheImage(current(performance.now() - askedAt))),
      );
    },
  };
}

/** Whether another run has updated the device since it reported `before`. */
async function hasMovedOn(link: DeviceTask, before: Installed): Promise<boolean> {
  const { last } = notesOf(link.device);
  reloadNotes(link);
  if (!isDeepStrictEqual(last, notesOf(link.device).last)) return true;
  return (before.version ?? before.build) !== undefined && !isSameFirmware(before, await inspect(link));
}

/** Restores settings that an interrupted update has left on disk. It contacts the device only if there are some. */
export async function planLeftOver(link: DeviceTask): Promise<Step<Update> | undefined> {
  if (!link.has('ota') || !readSavedSettings(link.session.store.home, link.device)) return undefined;
  return planRecovery(link, await inspect(link));
}

/** For a device that needs no image: finishes an earlier update that ended before its settings were checked. */
function planRecovery(link: DeviceTask, installed: Installed, report = unchanged(describe(installed))): Step<Update> {
  if (!leftOver(link, installed)) return report;
  return {
    sends: ['the settings that were saved before the last update, if the device has lost them'],
    preview: { from: installed.version ?? null, to: installed.version ?? null },
    perform: () =>
      withDeviceLock(link, link.device, async () => {
        await link.checkIdentity({ again: true });
        const { isRestored, note = report.note } = await restoreSettings(link, leftOver(link, installed), installed);
        return { ...(isRestored ? confirmed(report.data) : report), note };
      }),
  };
}

async function planFrom(
  before: Installed,
  link: DeviceTask,
  release: Release,
  options: UpdateOptions,
): Promise<Step<Update>> {
  if (hasVersionOf(release, before, options)) return planRecovery(link, before);

  const chip = chooseChip(release, before);
  const image = await link.paused(() => release.imageFor(chip));
  const doubts = [
    checkChip(image, chip, before),
    checkProduct(image.name, before, options),
    checkOrder(image.version ?? image.header.version, before, options),
  ];
  const present = options.reinstall ? undefined : alreadyInstalled(link, image, before, options);
  if (present) return planRecovery(link, before, present);
  checkRoom(image, before);
  await checkSafeToRestart(link, options.force);

  const ota = await link.use('ota');
  const port = options.port ?? notesOf(link.device).port;
  const transfer = await ota.prepare({ ...options, port, bytes: image.bytes, chip });
  for (const doubt of doubts) if (doubt) link.warn(doubt);
  return {
    sends: [`${transfer.route}: ${image.source} (${formatBytes(image.bytes.length)}, MD5 ${image.md5})`],
    guard: `replace the firmware of ${link.device.name}`,
    preview: { from: before.version ?? null, to: image.version ?? null, image: describeImage(image) },
    async perform() {
      const { after, doubt, notes, rollbackPossible } = await install(link, { image, before, transfer, port }, options);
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
  { device }: DeviceTask,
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
