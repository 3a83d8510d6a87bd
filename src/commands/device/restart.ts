import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { forceRestartFlag, restartedView } from '../../cli/views/restart.js';
import { restartDevices } from '../../services/device/lifecycle.js';

export default class DeviceRestart extends DeviceCommand<typeof DeviceRestart> {
  static override summary = 'Restart a device, and wait until it is back.';
  static override examples = ['espctl device restart hall', 'espctl device restart tag:upstairs --concurrency 1'];
  static override args = deviceArguments;
  static override flags = { force: forceRestartFlag, ...deviceFlags };

  protected async execute(): Promise<void> {
    this.out.results(await restartDevices(this.session, { force: this.flags.force }), restartedView('restarted'));
  }
}
