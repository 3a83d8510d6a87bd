import type { Link } from '../drivers/link.js';

/**
 * The runner has already refused a board that is known to be another one. Call this before anything that erases or
 * reflashes: it also warns when the board cannot be identified.
 */
export async function checkSameDevice(link: Link): Promise<void> {
  const isChecked = await link.checkIdentity();
  if (!isChecked && link.device.id !== '' && link.device.address !== null) warnUnidentified(link);
}

export function warnUnidentified(link: Link): void {
  link.warn(
    `The device reports no MAC address or id, so espctl could not check that ${link.device.address} is still the same board.`,
  );
}
