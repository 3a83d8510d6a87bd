import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { changeFlags, selectionFlags } from '../../cli/flags.js';
import { forgetDevices } from '../../services/device/devices.js';

export default class DeviceForget extends BaseCommand<typeof DeviceForget> {
  static override summary = 'Remove devices and their secrets from the registry.';
  static override description = 'The devices themselves are not touched. Forgetting several at once needs --yes.';
  static override examples = ['espctl device forget porch', 'espctl device forget tag:old --yes'];
  static override args = { device: Args.string({ description: 'Anything that --device accepts.', multiple: true }) };
  static override flags = { ...selectionFlags, ...changeFlags };

  protected async execute(): Promise<void> {
    this.out.results(await forgetDevices(this.session, this.args.device ?? []), () => 'forgotten');
  }
}
