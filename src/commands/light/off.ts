import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { lightFlags, lightRequestFrom, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { changeLight } from '../../services/light/change.js';

export default class LightOff extends DeviceCommand<typeof LightOff> {
  static override summary = 'Switch lights off, and end their patterns and effects.';
  static override description = "Without --light, it switches off all of a device's lights.";
  static override examples = ['espctl light off -d porch', 'espctl light off -d all --quiet'];
  static override args = deviceArguments;
  static override flags = { ...transitionFlags, ...lightFlags };

  protected async execute(): Promise<void> {
    this.out.results(await changeLight(this.session, 'off', lightRequestFrom(this.flags)), lightSummary);
  }
}
