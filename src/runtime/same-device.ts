import type { DeviceContext } from '../drivers/context.js';

/**
 * The runner has already refused a board that is known to be another one. Call this before anything that erases or
 * reflashes: it also warns when the board cannot be identified.
 */
export async function checkSameDevice(context: DeviceContext): Promise<void> {
  const isChecked = await context.checkIdentity();
  if (!isChecked && context.isStored && context.device.address !== null) warnUnidentified(context);
}

export function warnUnidentified(context: DeviceContext): void {
  context.warn(
    `The device reports no MAC address or id, so espctl could not check that ${context.device.address} is still the same board.`,
  );
}
