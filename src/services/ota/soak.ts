import { sleep, withTimeout } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import type { Installed, Ota } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { isSameFirmware } from './verify.js';

/** ESPHome marks a new image as valid this long after it has booted. */
const PROBATION_MS = 60_000;
const CANARY_SOAK_MS = 65_000;
const ASK_EVERY_MS = 1000;

export const ROLLBACK_NOTE =
  'A rollback is still possible: a reset within 60s of the update brings the old firmware back. --soak 65s waits until then.';

export interface SoakOptions {
  /** How long the device must stay up on the new firmware. */
  soakMs?: number;
  isCanary?: boolean;
}

/** How long to watch a device that runs `installed`, and whether it can still roll back after that. */
export function planSoak(
  { hasRollback }: Installed,
  chip: string,
  { soakMs, isCanary }: SoakOptions,
): { ms: number; rollbackPossible: boolean } {
  const canRollBack = hasRollback === true && chip.startsWith('ESP32');
  const ms = soakMs ?? (isCanary && canRollBack ? CANARY_SOAK_MS : 0);
  return { ms, rollbackPossible: canRollBack && ms < PROBATION_MS };
}

/**
 * Throws unless the device stays up on `installed` for `ms`. Where the firmware has no boot id, a missed answer is the
 * only sign of a restart, so it counts as one. `onChange` receives other firmware that the device comes back with.
 */
export async function soak(
  ota: Ota,
  context: DeviceContext,
  installed: Installed,
  ms: number,
  onChange: (now: Installed) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const startedAt = performance.now();
  const elapsed = (): number => performance.now() - startedAt;
  const failure = (event: string): EspctlError =>
    new EspctlError('NOT_CONFIRMED', `The device ${event} ${formatDuration(elapsed())} after the update.`, {
      hint: 'The new firmware may have crashed. `espctl logs` or `espctl monitor` shows the cause.',
      maybeApplied: true,
    });
  for (let isLast = false; !isLast; ) {
    context.progress(`Checking that it stays up for ${formatDuration(ms)}`, elapsed() / ms);
    await sleep(Math.min(ASK_EVERY_MS, ms - elapsed()), signal);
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
