import { Args, Flags } from '@oclif/core';
import { DeviceCommand } from '../../cli/device-command.js';
import { changeFlags, selectionFlags } from '../../cli/flags.js';
import { tagDevices } from '../../services/device/records.js';

const tagsFlag = Flags.custom({ helpValue: 'TAG', multiple: true, delimiter: ',' });

export default class DeviceTag extends DeviceCommand<typeof DeviceTag> {
  static override summary = 'Add tags to devices, or remove them.';
  static override examples = [
    'espctl device tag porch outside lights',
    "espctl device tag upstairs -d 'bed*' -d bath",
    'espctl device tag all --remove old',
  ];
  static override args = {
    words: Args.string({
      description: 'The device, unless --device names it, and then the tags to add.',
      multiple: true,
    }),
  };
  static override flags = {
    add: tagsFlag({ description: 'A tag to add.' }),
    remove: tagsFlag({ description: 'A tag to remove.' }),
    ...selectionFlags,
    ...changeFlags,
  };

  protected override named(): string[] {
    return this.flags.device ? [] : (this.args.words ?? []).slice(0, 1);
  }

  protected async execute(): Promise<void> {
    const { add = [], remove = [] } = this.flags;
    const typed = (this.args.words ?? []).slice(this.named().length).flatMap((word) => word.split(','));
    this.out.results(await tagDevices(this.session, [...typed, ...add], remove), ({ tags }) =>
      tags.length > 0 ? `tagged ${tags.join(', ')}` : 'no tags',
    );
  }
}
