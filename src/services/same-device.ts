import { EspctlError } from '../core/errors.js';
import { parseMac } from '../core/mac.js';
import type { Link } from '../drivers/link.js';

/**
 * Call this while planning anything that erases or reflashes: DHCP may have given the address to another board.
 * Throws WRONG_DEVICE when the MAC there is not the adopted one, and warns when it cannot tell.
 */
export async function checkSameDevice(link: Link): Promise<void> {
  const { id, name, address, mac: adopted } = link.device;
  if (id === '' || address === null) return;
  const vitals = link.has('health') ? await (await link.use('health')).check() : {};
  const found = parseMac(vitals.mac);
  if (adopted === null || found === undefined) {
    link.warn(`It tells no MAC, so espctl could not check that ${address} is still the same device.`);
  } else if (found !== adopted) {
    throw new EspctlError('WRONG_DEVICE', `${address} is now ${found}, not ${name} (${adopted}). Nothing was sent.`, {
      hint: 'Find its new address with `espctl discover`, and adopt it again.',
    });
  }
}
