import { Args } from '@oclif/core';
import { DeviceCommand } from '../../cli/device-command.js';
import { changeFlags, selectionFlags } from '../../cli/flags.js';
import { renameDevice } from '../../services/device/records.js';

export default class DeviceRename extends DeviceCommand<typeof DeviceRename> {
  static override summary = 'Change what espctl calls a device.';
  static override description = 'Nothing changes on the device, so its topics stay the same.';
  static override examples = ['espctl device rename porch veranda', 'espctl device rename landing -d 192.168.1.5'];
  static override args = {
    device: Args.string({
      description: 'The device; or its new name, when that is the only argument.',
      required: true,
    }),
    name: Args.string({ description: 'Its new name.' }),
  };
  static override flags = { ...selectionFlags, ...changeFlags };

  protected override named(): string[] {
    return this.args.name === undefined ? [] : [this.args.device];
  }

  protected async execute(): Promise<void> {
    this.out.results(
      await renameDevice(this.session, this.args.name ?? this.args.device),
      ({ name }) => `renamed to ${name}`,
    );
  }
}
