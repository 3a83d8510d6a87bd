import { badInput, EspctlError } from '../../core/errors.js';
import { keepSecret } from '../../core/secrets.js';
import type { WifiNetwork } from '../../protocols/improv/client.js';
import type { Session } from '../../runtime/session.js';
import type { Prompter } from '../../runtime/ui.js';

export interface WifiChoice {
  ssid?: string;
  /** Empty for an open network. */
  password?: string;
}

export type WifiLogin = Required<WifiChoice>;

const LONGEST_SSID_BYTES = 32;
const LONGEST_PASSWORD_BYTES = 64;

function checkSsid(ssid: string): string {
  if (ssid === '') throw badInput('The name of the network is empty.', 'Is a shell variable unset?');
  if (Buffer.byteLength(ssid) <= LONGEST_SSID_BYTES) return ssid;
  throw badInput(`"${ssid}" is longer than the ${LONGEST_SSID_BYTES} bytes that a network's name can have.`);
}

/** Completes a login with the password from the environment or a prompt, and checks both. */
export async function checkWifi(
  session: Session,
  { ssid, password }: WifiChoice & { ssid: string },
): Promise<WifiLogin> {
  checkSsid(ssid);
  const known =
    password ??
    keepSecret(session.env.ESPCTL_WIFI_PASSWORD || undefined) ??
    (await session.ask((prompter) => prompter.secret(`Password for ${ssid}:`)));
  if (known === undefined) {
    throw new EspctlError('USAGE', `The password for "${ssid}" is missing.`, {
      hint: 'Give --password-file or ESPCTL_WIFI_PASSWORD, or --open for a network without one.',
    });
  }
  if (Buffer.byteLength(known) > LONGEST_PASSWORD_BYTES) {
    throw badInput(`The password is longer than the ${LONGEST_PASSWORD_BYTES} bytes that WiFi allows.`);
  }
  return { ssid, password: known };
}

/** Lets the user pick one of the networks that the board sees, or type the name of a hidden one. */
export async function pickNetwork(prompter: Prompter, seen: WifiNetwork[]): Promise<WifiChoice & { ssid: string }> {
  const choices = seen.map((network) => ({
    name: `${network.ssid} (${network.rssi} dBm${network.secured ? '' : ', open'})`,
    value: network as WifiNetwork | null,
  }));
  const picked =
    seen.length > 0 && (await prompter.choose('Which network?', [...choices, { name: 'Another…', value: null }]));
  if (picked) return { ssid: picked.ssid, ...(!picked.secured && { password: '' }) };
  return { ssid: await prompter.text('Name of the network:', { check: checkSsid }) };
}
