import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { lightFlags, lightRequestFrom, lookFlags, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { changeLight } from '../../services/light/change.js';

export default class LightOn extends DeviceCommand<typeof LightOn> {
  static override summary = 'Switch a light on.';
  static override examples = ['espctl light on -d porch', 'espctl light on -d tag:downstairs --brightness 40%'];
  static override args = deviceArguments;
  static override flags = { ...lookFlags, ...transitionFlags, ...lightFlags };

  protected async execute(): Promise<void> {
    this.out.results(await changeLight(this.session, 'on', lightRequestFrom(this.flags)), lightSummary);
  }
}
