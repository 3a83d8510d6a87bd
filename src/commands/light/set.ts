import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { lightFlags, lightRequestFrom, lookFlags, namedLookFlags, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { EspctlError } from '../../core/errors.js';
import { changeLight } from '../../services/light/change.js';

export default class LightSet extends DeviceCommand<typeof LightSet> {
  static override summary = "Set a light's brightness and colour.";
  static override description =
    'It switches the light on, and keeps the values that you do not give. What the light cannot do is refused before anything is sent.';
  static override examples = [
    'espctl light set --brightness 40% -d porch',
    'espctl light set --color orange --transition 400ms -d shelf',
    'espctl light set --temperature 2700K -d lamp',
  ];
  static override args = deviceArguments;
  static override flags = { ...lookFlags, ...namedLookFlags, ...transitionFlags, ...lightFlags };

  protected async execute(): Promise<void> {
    if (!Object.keys({ ...lookFlags, ...namedLookFlags }).some((name) => name in this.flags)) {
      throw new EspctlError('USAGE', 'Say what to set.', { hint: 'As in: espctl light set --brightness 40%' });
    }
    this.out.results(await changeLight(this.session, 'on', lightRequestFrom(this.flags)), lightSummary);
  }
}
