import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { changeFlags, networkFlags, parsedFlag, selectionFlags } from '../../cli/flags.js';
import { credentialFlags, credentialsFrom } from '../../cli/secret-flags.js';
import { deviceSummary } from '../../cli/views/device.js';
import { parseLightName, parseSleeps } from '../../services/device/preferences.js';
import { setAccess } from '../../services/device/records.js';

export default class DeviceSet extends DeviceCommand<typeof DeviceSet> {
  static override summary = "Change a device's address, credentials, default light or sleep time.";
  static override description =
    'Only the record changes. An address, a credential or a light is first tried on the device.';
  static override examples = [
    'espctl device set hall --address 192.168.1.5',
    'espctl device set hall --sleeps 2h',
    'espctl device set tag:lights --password-file web.secret',
  ];
  static override args = deviceArguments;
  static override flags = {
    address: Flags.string({ description: 'Its new host, host:port or URL.', helpValue: 'ADDRESS' }),
    light: parsedFlag(
      parseLightName,
      'NAME',
    )({
      description: 'The light that commands use without --light, or "all"; "none" removes the choice.',
    }),
    sleeps: parsedFlag(
      parseSleeps,
      'DURATION',
    )({
      description: 'It uses deep sleep, and may be silent for this long; "never" if it does not.',
    }),
    ...credentialFlags,
    'clear-credentials': Flags.boolean({ description: 'Forget the stored credentials.', helpGroup: 'CREDENTIAL' }),
    force: Flags.boolean({ description: 'Store the new values without trying them on the device.' }),
    ...selectionFlags,
    timeout: networkFlags.timeout,
    concurrency: networkFlags.concurrency,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { address, light, sleeps, force, 'clear-credentials': clearSecrets } = this.flags;
    const secrets = await credentialsFrom(this.flags, this.session.signal);
    this.out.results(
      await setAccess(this.session, { address, secrets, clearSecrets, force, choices: { light, sleeps } }),
      deviceSummary,
    );
  }
}
