import { type ErrorCode, EspctlError, hasCode } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';
import type { TaskContext } from '../../core/task-context.js';

/** How long a device may stay silent during an upload: it erases its flash first, and checks the image last. */
const SILENCE_MS = 120_000;

export type OnProgress = (sentBytes: number, totalBytes: number) => void;

/** Marks any failure of `work` as having left the device's firmware unchanged. */
export function beforeUpload<T>(work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    if (!(error instanceof EspctlError)) throw error;
    throw new EspctlError(error.code, error.message, { hint: error.hint, maybeApplied: false });
  });
}

/** Runs an upload as a step that shows its progress, and times out only when it stalls. */
export function runUpload<T>(
  context: TaskContext,
  signal: AbortSignal,
  send: (onProgress: OnProgress, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const upload = context.step(signal, context.timeoutFor(SILENCE_MS), (signal, restartClock) =>
    send((sentBytes, totalBytes) => {
      restartClock();
      context.progress(`Uploading ${formatBytes(totalBytes)}`, sentBytes / totalBytes);
    }, signal),
  );
  return upload.catch((error: unknown) => {
    if (hasCode(error, 'UNREACHABLE')) return beforeUpload(upload);
    if (!hasCode(error, 'CONNECTION_LOST', 'TIMEOUT')) throw error;
    const event = error.code === 'TIMEOUT' ? 'stopped answering' : 'closed the connection';
    throw new EspctlError(error.code, `The device ${event} before it had accepted the image.`, {
      hint: 'A device keeps its old firmware until the whole image has arrived. Run the update again.',
      maybeApplied: true,
    });
  });
}

/** `reason` completes "The device refused the update: …". */
export function updateRefused(
  reason: string,
  hint = 'Check that the image was built for this board, and that it fits.',
  code: ErrorCode = 'REFUSED',
): EspctlError {
  return new EspctlError(code, `The device refused the update: ${reason}.`, { hint });
}

export function passwordNeeded(): EspctlError {
  return new EspctlError('AUTH_REQUIRED', 'The device asks for an OTA password.', { hint: PASSWORD_HINT });
}

export function passwordRefused(): EspctlError {
  return new EspctlError('AUTH_FAILED', 'The device refused the OTA password.', { hint: PASSWORD_HINT });
}

const PASSWORD_HINT = 'Pass --ota-password-file, here or to `espctl device set`.';

/** ESPHome and ArduinoOTA agree on these. Only ESPHome runs on a host. */
export function usualPort(chip: string): number {
  return { ESP8266: 8266, HOST: 8082 }[chip] ?? 3232;
}
