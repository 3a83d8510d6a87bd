import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { changeFlags, selectionFlags } from '../../cli/flags.js';
import { useDevice } from '../../services/device/devices.js';

export default class DeviceUse extends BaseCommand<typeof DeviceUse> {
  static override summary = 'Choose the device that commands use when none is named.';
  static override examples = ['espctl device use porch', 'espctl device use --clear'];
  static override args = { device: Args.string({ description: 'Its name, MAC or address.' }) };
  static override flags = {
    clear: Flags.boolean({ description: 'Clear the default device.' }),
    ...selectionFlags,
    'dry-run': changeFlags['dry-run'],
  };

  protected async execute(): Promise<void> {
    const verb = this.flags['dry-run'] ? 'would be' : 'is';
    this.out.data(await useDevice(this.session, this.flags.clear ? null : this.args.device), ({ device }) =>
      device === null ? `There ${verb} no default device.` : `The default device ${verb} ${device}.`,
    );
  }
}
