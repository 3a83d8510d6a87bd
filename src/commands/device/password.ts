import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { secretFileFlag, secretFrom } from '../../cli/secret-flags.js';
import { askNewPassword, removePassword, setPassword } from '../../services/device/password.js';

export default class DevicePassword extends DeviceCommand<typeof DevicePassword> {
  static override summary = 'Set, change or remove the password of a device that runs the bundled firmware.';
  static override description =
    'Without a flag it asks for the new password. espctl logs in with the new password to confirm it, and stores it.';
  static override examples = [
    'espctl device password hall --new-password-file new.secret',
    'espctl device password hall --remove --yes',
  ];
  static override args = deviceArguments;
  static override flags = {
    'new-password-file': secretFileFlag('the new password, of 8 to 63 ASCII characters'),
    remove: Flags.boolean({ description: 'Remove the password. It needs --yes.', exclusive: ['new-password-file'] }),
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const { session, flags } = this;
    const readPassword = async (): Promise<string> =>
      (await secretFrom(undefined, flags['new-password-file'], session.signal)) ?? askNewPassword(session);
    const results = await (flags.remove ? removePassword(session) : setPassword(session, await readPassword()));
    this.out.results(results, ({ locked }) => (locked ? 'password set' : 'no password'));
  }
}
