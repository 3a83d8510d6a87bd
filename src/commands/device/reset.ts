import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { forceRestartFlag, restartedView } from '../../cli/views/restart.js';
import { EspctlError } from '../../core/errors.js';
import { resetDevices } from '../../services/device/lifecycle.js';

export default class DeviceReset extends DeviceCommand<typeof DeviceReset> {
  static override summary = "Erase a device's WiFi login, its settings, or both.";
  static override description =
    'It needs --yes, and first checks that the MAC at the address is still the adopted one.';
  static override examples = ['espctl device reset hall --config --yes'];
  static override args = deviceArguments;
  static override flags = {
    wifi: Flags.boolean({ description: 'Erase its WiFi login.' }),
    config: Flags.boolean({ description: 'Erase its settings, including the broker settings.' }),
    factory: Flags.boolean({ description: 'Erase both.' }),
    force: forceRestartFlag,
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const [kind, other] = (['wifi', 'config', 'factory'] as const).filter((name) => this.flags[name]);
    if (!kind || other) {
      throw new EspctlError('USAGE', 'Choose what to erase.', { hint: 'Use one of --wifi, --config and --factory.' });
    }
    this.out.results(await resetDevices(this.session, kind, { force: this.flags.force }), restartedView('reset'));
  }
}
