import { EspctlError, EXIT_CODES } from '../../core/errors.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Installed, Transfer } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { beforeTheImage } from '../../protocols/ota/upload.js';
import type { Task } from '../../runtime/task.js';
import { withDeviceLock } from '../../store/device-lock.js';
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
export async function install(
  context: DeviceContext & Task,
  planned: PlannedUpdate,
  options: SoakOptions,
  signal: AbortSignal,
): Promise<Installation> {
  const { image, before, transfer, port } = planned;
  const ota = await context.use('ota');
  const kept = await beforeTheImage(keepSettings(context, before, signal));
  // The inner call throws if this run was suspended and has lost the lock.
  await withDeviceLock(context, context.device, () => transfer.send(signal), signal).catch((error: unknown) => {
    if (wasTurnedDown(error)) releaseSettings(context, kept);
    throw error;
  });
  const after = await awaitReturn(ota, before, context, signal);
  await checkSameBoard(context, signal);

  let doubt: string | undefined;
  try {
    doubt = whyUnconfirmed(image, before, after);
  } catch (error) {
    // The new firmware may have formatted the storage before it crashed.
    const restored = await restoreSettings(context, kept, after, signal).catch((fault: Error) => ({
      note: fault.message,
    }));
    if (restored.note) context.warn(restored.note);
    throw error;
  }
  recordFirmware(context, before, after);
  const last = { md5: image.md5, version: after.version, build: after.build, confirmed: !doubt };
  await context.step(signal, NO_DEADLINE, async () =>
    note(context, { port, ...(!doubt && { chip: image.chip }), last }),
  );
  const restored = await restoreSettings(context, kept, after, signal);

  const { ms, rollbackPossible } = planSoak(after, image.chip, options);
  if (ms > 0) {
    const onChange = async (now: Installed): Promise<void> => {
      await checkSameBoard(context, signal);
      recordFirmware(context, after, now);
    };
    await context.step(signal, NO_DEADLINE, (signal) => soak(ota, context, after, ms, onChange, signal));
    await checkSameBoard(context, signal);
  }
  if (before.names[0] !== after.names[0] && !rollbackPossible) releaseSettings(context, kept);
  const notes = [restored.note, rollbackPossible ? ROLLBACK_NOTE : undefined].filter((text) => text !== undefined);
  return { after, doubt, notes, rollbackPossible };
}

function wasTurnedDown(error: unknown): boolean {
  if (!(error instanceof EspctlError) || error.code === 'STORE_LOCKED') return false;
  return error.maybeApplied === false || error.code === 'REFUSED' || EXIT_CODES[error.code] === 4;
}

function recordFirmware(context: DeviceContext & Task, before: Installed, { names: [name], version }: Installed): void {
  if (name === undefined || version === undefined) return;
  const isOtherProduct = before.names[0] !== undefined && name !== before.names[0];
  context.remember({ firmware: { name: isOtherProduct ? name : context.device.firmware.name, version } });
  if (isOtherProduct) context.warn(`It is now "${name}". Adopt it again, so that espctl learns what it can do.`);
}
