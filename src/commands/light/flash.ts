import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag } from '../../cli/flags.js';
import { lightFlags, lightRequestFrom, lookFlags } from '../../cli/light-flags.js';
import { flashLight } from '../../services/light/change.js';

export default class LightFlash extends DeviceCommand<typeof LightFlash> {
  static override summary = 'Show a brightness or colour for a moment, and then go back.';
  static override examples = ['espctl light flash -d porch', 'espctl light flash --color red --for 2s -d shelf'];
  static override args = deviceArguments;
  static override flags = {
    for: durationFlag({ description: 'How long: 1s by default.' }),
    ...lookFlags,
    ...lightFlags,
  };

  protected async execute(): Promise<void> {
    this.out.results(
      await flashLight(this.session, this.flags.for ?? 1000, lightRequestFrom(this.flags)),
      ({ light }) => `${light} flashed`,
    );
  }
}
