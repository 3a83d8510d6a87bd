import { Flags, type Interfaces } from '@oclif/core';
import { parseLabel } from '../core/device.js';
import { badInput } from '../core/errors.js';
import type { AdoptChoice, Joined } from '../services/provision/join.js';
import { secretFileFlag, secretFlag, secretFrom } from './secret-flags.js';

export const portFlag = Flags.string({
  char: 'p',
  description: 'The serial port. Without it, espctl asks.',
  helpValue: 'PORT',
});

export const BAUD_RANGE = { min: 300, max: 12_000_000, helpValue: 'RATE' };

export const wifiFlags = {
  wifi: Flags.string({ description: 'The WiFi network to join.', helpValue: 'SSID', aliases: ['ssid'] }),
  password: { ...secretFlag('password', "The network's password"), aliases: ['wifi-password'] },
  'password-file': { ...secretFileFlag("the network's password"), aliases: ['wifi-password-file'] },
  open: Flags.boolean({ description: 'The network has no password.', exclusive: ['password', 'password-file'] }),
  name: Flags.string({ description: 'The name to adopt it under.', helpValue: 'NAME' }),
  tag: Flags.string({ description: 'A tag to adopt it with.', multiple: true, delimiter: ',', helpValue: 'TAG' }),
};

/** The WiFi password that the flags give: empty for an open network. */
export async function wifiPasswordFrom(
  flags: Pick<Interfaces.InferredFlags<typeof wifiFlags>, 'open' | 'password' | 'password-file'>,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (flags.password === '') throw badInput('--password is empty.', 'Use --open for a network without one.');
  return flags.open ? '' : secretFrom(flags.password, flags['password-file'], signal);
}

/** Checked now, so that a bad name does not come to light after the board is flashed. */
export function adoptChoiceFrom({ name, tag }: { name?: string; tag?: string[] }): AdoptChoice {
  return {
    name: name === undefined ? undefined : parseLabel(name, 'name'),
    tags: tag?.map((one) => parseLabel(one, 'tag')),
  };
}

export function joinedText({ ssid, address, adopted }: Partial<Joined>): string {
  return `joined ${ssid}${address ? ` as ${address}` : ''}${adopted ? `, adopted as ${adopted.name}` : ''}`;
}
