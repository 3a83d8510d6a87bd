import { EspctlError } from '../core/errors.js';
import { parseMac } from '../core/mac.js';
import type { Vitals } from '../drivers/capabilities/health.js';
import type { Link } from '../drivers/link.js';

/**
 * Call this while planning anything that erases or reflashes: DHCP may have given the address to another board.
 * Throws WRONG_DEVICE when the MAC there is not the adopted one, and warns when it cannot tell.
 */
export async function checkSameDevice(link: Link): Promise<void> {
  if (link.device.id === '' || link.device.address === null) return;
  const canTell = link.device.mac !== null && link.has('health');
  compareMac(link, canTell ? await (await link.use('health')).check() : {});
}

/** The same, for vitals that have just been read. */
export function compareMac(link: Link, { mac, secondHand }: Vitals): void {
  const { name, address, mac: adopted } = link.device;
  const found = secondHand ? undefined : parseMac(mac);
  if (adopted === null || found === undefined) {
    link.warn(`It tells no MAC, so espctl could not check that ${address} is still the same device.`);
  } else if (found !== adopted) {
    throw new EspctlError('WRONG_DEVICE', `${address} is ${found}, not ${name} (${adopted}). Nothing was changed.`, {
      hint: 'Find its new address with `espctl discover`, and adopt it again.',
    });
  }
}
