import { EspctlError, EXIT_CODES, messageOf, toEspctlError } from '../../core/errors.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Firmware, Installed, UpdateStep } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { beforeUpload } from '../../protocols/ota/upload.js';
import type { Task } from '../../runtime/task.js';
import { withDeviceLock } from '../../store/device-lock.js';
import { recordInstalled } from './build-records.js';
import { keepSettings, releaseSettings, restoreSettings } from './kept-settings.js';
import { accessOf } from './logins.js';
import { saveNotes } from './notes.js';
import type { Release } from './release.js';
import { planSoak, type SoakOptions, soak } from './soak.js';
import { awaitReturn, checkSameBoard, notConfirmed, whyUnconfirmed } from './verify.js';

export interface Installation {
  after: Installed;
  isConfirmed: boolean;
  note: string;
  rollbackPossible: boolean;
}

/** Saves the settings, runs the steps, and checks the device after each restart. Call it under the device's lock. */
export async function install(
  context: DeviceContext & Task,
  {
    firmware,
    before,
    steps,
    release,
  }: { firmware: Firmware; before: Installed; steps: UpdateStep[]; release?: Release },
  options: SoakOptions & { port?: number },
  signal: AbortSignal,
): Promise<Installation> {
  const kept = await beforeUpload(keepSettings(context, before, signal));
  let after = before;
  for (const step of steps) {
    // This throws if the run was suspended and has lost the lock.
    await withDeviceLock(context, context.device, () => step.send(signal), signal).catch((error: unknown) => {
      if (step !== steps[0]) throw halfUpdated(error);
      if (wasRejected(error)) releaseSettings(context, kept);
      throw error;
    });
    after = await awaitReturn(context, step, after, signal, [accessOf(release) ?? []].flat());
    if (step !== steps.at(-1) && step.isDone?.(after) === false)
      throw notConfirmed(`did not complete ${step.description}`);
  }

  let unconfirmed: string | undefined;
  try {
    unconfirmed = whyUnconfirmed(firmware, before, after);
  } catch (error) {
    // The new firmware may have formatted the storage before it crashed.
    const { note } = await restoreSettings(context, kept, after, signal).catch((cause) => ({ note: messageOf(cause) }));
    if (note) context.warn(note);
    throw error;
  }
  recordFirmware(context, before, after);
  const { md5, chip } = firmware;
  const last = { md5, version: after.version, build: after.build, confirmed: !unconfirmed };
  const notes = { port: options.port, ...(!unconfirmed && { chip }), last };
  await context.step(signal, NO_DEADLINE, async () => {
    await saveNotes(context, notes);
    await recordInstalled(context, release, after, firmware);
  });
  const restored = await restoreSettings(context, kept, after, signal);

  const { ms, rollbackNote } = planSoak(after, chip ?? after.chip, options);
  if (ms > 0) {
    await context.step(signal, NO_DEADLINE, async (signal) => {
      const onChange = async (now: Installed): Promise<void> => {
        await checkSameBoard(context, signal);
        recordFirmware(context, after, now);
      };
      await soak(context, after, ms, onChange, signal);
      await checkSameBoard(context, signal);
    });
  }
  if (before.names[0] !== after.names[0] && !rollbackNote) releaseSettings(context, kept);
  const note = [unconfirmed, restored.note, rollbackNote].filter(Boolean).join(' ');
  return { after, isConfirmed: !unconfirmed, note, rollbackPossible: !!rollbackNote };
}

function halfUpdated(cause: unknown): EspctlError {
  const { code, message } = toEspctlError(cause);
  return new EspctlError(code, message, {
    hint: 'The device is half updated. Run the update again.',
    maybeApplied: true,
  });
}

function wasRejected(error: unknown): boolean {
  if (!(error instanceof EspctlError) || error.code === 'STORE_LOCKED') return false;
  return error.maybeApplied === false || error.code === 'REFUSED' || EXIT_CODES[error.code] === 4;
}

function recordFirmware(context: DeviceContext, before: Installed, { names: [name], version }: Installed): void {
  if (name === undefined || version === undefined) return;
  const isOtherProduct = before.names[0] !== undefined && name !== before.names[0];
  context.remember({ firmware: { name: isOtherProduct ? name : context.device.firmware.name, version } });
  if (isOtherProduct)
    context.warn(`The device now runs "${name}". Adopt it again, so that espctl learns what it can do.`);
}
