import { EspctlError, EXIT_CODES } from '../../core/errors.js';
import type { Installed, Transfer } from '../../drivers/capabilities/ota.js';
import { beforeTheImage } from '../../protocols/ota/upload.js';
import { withDeviceLock } from '../../store/device-lock.js';
import type { DeviceTask } from '../run/device-task.js';
import type { UpdateImage } from './image.js';
import { keepSettings, releaseSettings, restoreSettings } from './kept-settings.js';
import { note } from './notes.js';
import { planSoak, ROLLBACK_NOTE, type SoakOptions, soak } from './soak.js';
import { awaitReturn, checkSameBoard, whyUnconfirmed } from './verify.js';

/** An update that has passed every check. */
export interface PlannedUpdate {
  image: UpdateImage;
  before: Installed;
  transfer: Transfer;
  port: number | undefined;
}

export interface Installation {
  after: Installed;
  /** Why the device cannot confirm the update, if it cannot. */
  doubt: string | undefined;
  notes: string[];
  rollbackPossible: boolean;
}

/** Saves the settings, uploads, and checks the device after its restart. Call it under the device's lock. */
export async function install(link: DeviceTask, planned: PlannedUpdate, options: SoakOptions): Promise<Installation> {
  const { image, before, transfer, port } = planned;
  const ota = await link.use('ota');
  const kept = await beforeTheImage(keepSettings(link, before));
  // The inner call throws if this run was suspended and has lost the lock.
  await withDeviceLock(link, link.device, () => transfer.send()).catch((error: unknown) => {
    if (wasTurnedDown(error)) releaseSettings(link, kept);
    throw error;
  });
  const after = await awaitReturn(ota, before, link);
  await checkSameBoard(link);

  let doubt: string | undefined;
  try {
    doubt = whyUnconfirmed(image, before, after);
  } catch (error) {
    // The new firmware may have formatted the storage before it crashed.
    const restored = await restoreSettings(link, kept, after).catch((fault: Error) => ({ note: fault.message }));
    if (restored.note) link.warn(restored.note);
    throw error;
  }
  recordFirmware(link, before, after);
  const last = { md5: image.md5, version: after.version, build: after.build, confirmed: !doubt };
  await link.paused(async () => note(link, { port, ...(!doubt && { chip: image.chip }), last }));
  const restored = await restoreSettings(link, kept, after);

  const { ms, rollbackPossible } = planSoak(after, image.chip, options);
  if (ms > 0) {
    const onChange = async (now: Installed): Promise<void> => {
      await checkSameBoard(link);
      recordFirmware(link, after, now);
    };
    await link.paused(() => soak(ota, link, after, ms, onChange));
    await checkSameBoard(link);
  }
  if (before.names[0] !== after.names[0] && !rollbackPossible) releaseSettings(link, kept);
  const notes = [restored.note, rollbackPossible ? ROLLBACK_NOTE : undefined].filter((text) => text !== undefined);
  return { after, doubt, notes, rollbackPossible };
}

function wasTurnedDown(error: unknown): boolean {
  if (!(error instanceof EspctlError) || error.code === 'STORE_LOCKED') return false;
  return error.maybeApplied === false || error.code === 'REFUSED' || EXIT_CODES[error.code] === 4;
}

function recordFirmware(link: DeviceTask, before: Installed, { names: [name], version }: Installed): void {
  if (name === undefined || version === undefined) return;
  const isOtherProduct = before.names[0] !== undefined && name !== before.names[0];
  link.remember({ firmware: { name: isOtherProduct ? name : link.device.firmware.name, version } });
  if (isOtherProduct) link.warn(`It is now "${name}". Adopt it again, so that espctl learns what it can do.`);
}
