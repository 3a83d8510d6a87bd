import { EspctlError, hasCode } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import { confirmed, type Report, type Step, sent, unchanged } from '../../core/outcome.js';
import type { Installed, Upload } from '../../drivers/capabilities/ota.js';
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
import { putBackLost, readKept } from './kept-settings.js';
import { note, notesOf } from './notes.js';
import type { Release } from './release.js';
import { awaitReturn, isSameFirmware, isSameVersion, whyUnconfirmed } from './verify.js';

export interface UpdateOptions extends Allowances, Omit<Upload, 'bytes' | 'chip'> {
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

async function identify(link: DeviceTask, { force }: UpdateOptions): Promise<Installed> {
  const { worksWhenSilent } = await link.use('ota');
  try {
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
  if (hasVersionOf(release, before, options)) return unchanged(describe(before));

  const chip = chooseChip(release, before);
  const image = await link.paused(() => release.imageFor(chip));
  const doubts = [
    checkChip(image, chip, before),
    checkProduct(image.name, before, options),
    checkOrder(image.version ?? image.header.version, before, options),
  ];
  const present = options.reinstall ? undefined : alreadyInstalled(link, image, before, options);
  if (present) return present;
  checkRoom(image, before);
  await checkSafeToRestart(link, options.force);

  const kept = await readKept(link);
  const ota = await link.use('ota');
  const port = options.port ?? notesOf(link.device).port;
  const transfer = await ota.prepare({ ...options, port, bytes: image.bytes, chip });
  for (const doubt of doubts) if (doubt) link.warn(doubt);
  return {
    sends: [`${transfer.route}: ${image.source} (${formatBytes(image.bytes.length)}, MD5 ${image.md5})`],
    guard: `replace the firmware of ${link.device.name}`,
    preview: { from: before.version ?? null, to: image.version ?? null, image: describeImage(image) },
    async perform() {
      await transfer.send();
      const after = await awaitReturn(ota, before, link);
      const doubt = whyUnconfirmed(image, before, after);
      recordFirmware(link, before, after);
      const last = { md5: image.md5, version: after.version, build: after.build, confirmed: !doubt };
      note(link, { port, ...(!doubt && { chip }), last });
      const data = { ...describe(before, after), image: describeImage(image) };
      const mend = kept && before.names[0] === after.names[0] ? await putBackLost(link, kept) : undefined;
      return doubt ? sent(data, [doubt, mend].join(' ').trim()) : { ...confirmed(data), note: mend };
    },
  };
}

function recordFirmware(link: DeviceTask, before: Installed, { names: [name], version }: Installed): void {
  if (name === undefined || version === undefined) return;
  const isOtherProduct = before.names[0] !== undefined && name !== before.names[0];
  link.remember({ firmware: { name: isOtherProduct ? name : link.device.firmware.name, version } });
  if (isOtherProduct) link.warn(`It is now "${name}". Adopt it again, so that espctl learns what it can do.`);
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
