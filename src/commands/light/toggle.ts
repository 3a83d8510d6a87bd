import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { lightFlags, lightRequestFrom, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { changeLight } from '../../services/light/change.js';

export default class LightToggle extends DeviceCommand<typeof LightToggle> {
  static override summary = 'Switch a light on if it is off, and off if it is on.';
  static override examples = ['espctl light toggle -d porch', 'espctl light toggle -d porch --json'];
  static override args = deviceArguments;
  static override flags = { ...transitionFlags, ...lightFlags };

  protected async execute(): Promise<void> {
    this.out.results(await changeLight(this.session, 'toggle', lightRequestFrom(this.flags)), lightSummary);
  }
}
