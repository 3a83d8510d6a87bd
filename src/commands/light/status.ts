import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import { lightFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { readLight } from '../../services/light/change.js';

export default class LightStatus extends DeviceCommand<typeof LightStatus> {
  static override summary = 'Show the state of each light.';
  static override examples = ['espctl light status -d porch', 'espctl light status -d all --json'];
  static override args = deviceArguments;
  static override flags = { ...lightFlags, ...readFlags };

  protected async execute(): Promise<void> {
    this.out.readings(await readLight(this.session, this.flags.light), lightSummary);
  }
}
