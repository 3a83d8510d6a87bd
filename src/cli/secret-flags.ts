import { Flags, type Interfaces } from '@oclif/core';
import type { DeviceSecrets } from '../core/device.js';
import { keepSecret } from '../core/secrets.js';
import { readSecret } from '../formats/files.js';

const CREDENTIAL = 'CREDENTIAL';

/** A flag that holds the secret itself, for existing scripts. Each has a matching flag that names a file. */
export function secretFlag(name: string, what: string): Interfaces.OptionFlag<string | undefined> {
  return Flags.string({
    description: `${what}. Other users can see it in the process list: prefer --${name}-file.`,
    exclusive: [`${name}-file`],
    helpValue: 'SECRET',
    helpGroup: CREDENTIAL,
    parse: async (secret) => keepSecret(secret),
  });
}

export function secretFileFlag(what: string): Interfaces.OptionFlag<string | undefined> {
  return Flags.string({
    description: `A file that holds ${what}; - for stdin.`,
    helpValue: 'FILE',
    helpGroup: CREDENTIAL,
  });
}

/** The secret from a flag or from its file twin. */
export async function secretFrom(
  value: string | undefined,
  file: string | undefined,
  signal: AbortSignal,
): Promise<string | undefined> {
  return file === undefined ? value : readSecret(file, signal);
}

export const credentialFlags = {
  username: Flags.string({
    description: "The user of the device's web server.",
    helpValue: 'USER',
    helpGroup: CREDENTIAL,
  }),
  password: secretFlag('password', "The device's password"),
  'password-file': secretFileFlag("the device's password"),
  key: secretFlag('key', "The encryption key of ESPHome's native API"),
  'key-file': secretFileFlag("the encryption key of ESPHome's native API"),
  'ota-password': secretFlag('ota-password', 'The OTA password'),
  'ota-password-file': secretFileFlag('the OTA password'),
};

/** Reads {@link credentialFlags}. Only what was given is in the result. */
export async function credentialsFrom(
  flags: Partial<Interfaces.InferredFlags<typeof credentialFlags>>,
  signal: AbortSignal,
): Promise<DeviceSecrets> {
  const secrets: DeviceSecrets = {
    username: flags.username,
    password: await secretFrom(flags.password, flags['password-file'], signal),
    key: (await secretFrom(flags.key, flags['key-file'], signal))?.trim(),
    otaPassword: await secretFrom(flags['ota-password'], flags['ota-password-file'], signal),
  };
  return Object.fromEntries(Object.entries(secrets).filter(([, value]) => value !== undefined));
}
