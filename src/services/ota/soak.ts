import { sleep, withTimeout } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { type EspctlError, isUnreachable } from '../../core/errors.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { isSameFirmware, notConfirmed } from './verify.js';

/** A canary is watched this much longer than it can roll back. */
const MARGIN_MS = 5000;
const POLL_MS = 1000;

export interface SoakOptions {
  /** How long the device must stay up on the new firmware. */
  soakMs?: number;
  isCanary?: boolean;
}

/** How long to watch a device, with a note if it can still roll back after that. */
export function planSoak(
  { rollbackMs }: Installed,
  chip: string | undefined,
  { soakMs, isCanary }: SoakOptions,
): { ms: number; rollbackNote?: string } {
  if (!rollbackMs || !chip?.startsWith('ESP32')) return { ms: soakMs ?? 0 };
  const safeMs = rollbackMs + MARGIN_MS;
  const ms = soakMs ?? (isCanary ? safeMs : 0);
  const rollbackNote = `A rollback is still possible: a reset within ${rollbackMs / 1000}s of the update brings the old firmware back. --soak ${safeMs / 1000}s waits until then.`;
  return ms < rollbackMs ? { ms, rollbackNote } : { ms };
}

/**
 * Throws unless the device stays up on `installed` for `ms`. Where the firmware has no boot id, a missed answer is the
 * only sign of a restart, so it counts as one. `onChange` is called if the device comes back with other firmware.
 */
export async function soak(
  context: DeviceContext,
  installed: Installed,
  ms: number,
  onChange: (now: Installed) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const ota = await context.use('ota');
  const startedAt = performance.now();
  const elapsed = (): number => performance.now() - startedAt;
  const hint = 'The new firmware may have crashed. `espctl logs` or `espctl monitor` shows the cause.';
  const failure = (event: string): EspctlError =>
    notConfirmed(`${event} ${formatDuration(elapsed())} after the update`, hint, true);
  for (let isLast = false; !isLast; ) {
    context.progress(`Checking that it stays up for ${formatDuration(ms)}`, elapsed() / ms);
    await sleep(Math.min(POLL_MS, ms - elapsed()), signal);
    isLast = elapsed() >= ms;
    const now = await withTimeout(context.timeoutMs, signal, (brief) => ota.inspect(brief)).catch((error) => {
      if (!isUnreachable(error)) throw error;
      if (isLast || installed.bootId === undefined) throw failure('stopped answering');
    });
    if (!now) continue;
    if (!isSameFirmware(installed, now)) {
      const error = failure(`went back to other firmware (${now.version ?? now.build})`);
      await onChange(now);
      throw error;
    }
    if (now.bootId !== installed.bootId) throw failure('restarted');
  }
}
