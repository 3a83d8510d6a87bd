import { EspctlError, hasCode } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import type { TaskContext } from '../../core/task-context.js';

/** How long a device may stay silent during an upload: it erases its flash first, and checks the image last. */
export const UPLOAD_SILENCE_MS = 120_000;

export type UploadContext = Pick<TaskContext, 'need' | 'progress'>;

/** Shows how far an upload has come, and moves the deadline, since a slow link is no dead one. */
export function noteProgress(context: UploadContext, sentBytes: number, totalBytes: number, signal: AbortSignal): void {
  context.need(signal, UPLOAD_SILENCE_MS);
  context.progress(`Uploading ${formatBytes(totalBytes)}`, sentBytes / totalBytes);
}

/** Marks whatever goes wrong in `work` as having left the device's firmware alone. */
export async function beforeTheImage<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof EspctlError)) throw error;
    throw new EspctlError(error.code, error.message, { hint: error.hint, maybeApplied: false });
  }
}

/** Says that it was the upload that broke off, where the network's own error would say only "no answer". */
export async function duringTheImage<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, 'UNREACHABLE')) return beforeTheImage(work);
    if (!hasCode(error, 'CONNECTION_LOST', 'TIMEOUT')) throw error;
    const fault = error.code === 'TIMEOUT' ? 'stopped answering' : 'closed the connection';
    throw new EspctlError(error.code, `The device ${fault} before it had accepted the image.`, {
      hint: 'A device keeps its old firmware until the whole image has arrived. Run the update again.',
      maybeApplied: true,
    });
  }
}

export function passwordNeeded(): EspctlError {
  return new EspctlError('AUTH_REQUIRED', 'The device asks for an OTA password.', { hint: PASSWORD_HINT });
}

export function passwordRefused(): EspctlError {
  return new EspctlError('AUTH_FAILED', 'The device refused the OTA password.', { hint: PASSWORD_HINT });
}

const PASSWORD_HINT = 'Give --ota-password-file, here or to `espctl device set`.';

/** ESPHome and ArduinoOTA agree on these. Only ESPHome runs on a host. */
export function usualPort(chip: string): number {
  return { ESP8266: 8266, HOST: 8082 }[chip] ?? 3232;
}
