import { EspctlError } from '../core/errors.js';
import type { DeviceContext } from '../drivers/context.js';
import { restartHazard } from '../drivers/restart-hazard.js';

/**
 * Refuses to interrupt a device during a known alarm or while a motor runs. Call it in the plan of every restart,
 * reset and update. It only reads, and with `force` it does nothing.
 */
export async function checkSafeToRestart(
  context: DeviceContext,
  force: boolean | undefined,
  signal: AbortSignal,
): Promise<void> {
  if (force) return;
  const hazard = await restartHazard(context, signal);
  if (hazard === undefined) return;
  throw new EspctlError('UNSAFE', `${hazard}, and this would restart the device.`, {
    hint: 'Wait until that is over, or add --force.',
  });
}
