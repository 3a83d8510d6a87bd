import { Flags, type Interfaces } from '@oclif/core';
import type { Rollout } from '../services/ota/rollout.js';
import { durationFlag } from './flags.js';
import { credentialFlags, credentialsFrom } from './secret-flags.js';

const PORT = { min: 1, max: 65_535, helpValue: 'PORT' };

/** How images get to devices, for `ota update` and `ota rollback`. */
export const uploadFlags = {
  'allow-plaintext': Flags.boolean({ description: 'Send unencrypted to a device that has an encryption key.' }),
  force: Flags.boolean({ description: 'Update even during an alarm, or while a motor runs.' }),
  batch: Flags.integer({ description: 'Update this many at once.', min: 1, default: 1, helpValue: 'N' }),
  wait: durationFlag({ description: 'Wait this long for devices that do not answer, such as those in deep sleep.' }),
  via: Flags.option({ options: ['native', 'web'] as const })({
    description: "Use only ESPHome's native OTA, or only the HTTP upload.",
  }),
  port: Flags.integer({ ...PORT, description: "The device's update port, for ESPHome and ArduinoOTA." }),
  'listen-port': Flags.integer({ ...PORT, description: 'The port on this machine, for a device that connects back.' }),
  'ota-password': credentialFlags['ota-password'],
  'ota-password-file': credentialFlags['ota-password-file'],
};

export async function uploadOptionsFrom(
  flags: Partial<Interfaces.InferredFlags<typeof uploadFlags>>,
  signal: AbortSignal,
): Promise<Rollout> {
  const { force, batch, via, port } = flags;
  return {
    ...{ force, batch, via, port },
    waitMs: flags.wait,
    listenPort: flags['listen-port'],
    allowPlaintext: flags['allow-plaintext'],
    secrets: await credentialsFrom(flags, signal),
  };
}
