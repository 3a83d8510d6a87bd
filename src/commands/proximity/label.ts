import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { changeFlags } from '../../cli/flags.js';
import { TARGET_DESCRIPTION } from '../../cli/proximity-flags.js';
import { stationText } from '../../cli/views/station.js';
import { EspctlError } from '../../core/errors.js';
import { Directory, labelStation } from '../../services/proximity/directory.js';

export default class ProximityLabel extends BaseCommand<typeof ProximityLabel> {
  static override summary = 'Name a MAC, or list the labels.';
  static override examples = [
    'espctl proximity label AA:BB:CC:DD:EE:FF phone',
    'espctl proximity label phone --remove',
    'espctl proximity label',
  ];
  static override args = {
    target: Args.string({ description: TARGET_DESCRIPTION }),
    label: Args.string({ description: 'Its new name.' }),
  };
  static override flags = {
    remove: Flags.boolean({ description: 'Remove the label.' }),
    'dry-run': changeFlags['dry-run'],
  };

  protected async execute(): Promise<void> {
    const { target, label } = this.args;
    const { remove = false } = this.flags;
    if (target === undefined && !remove) {
      const labelled = new Directory(this.session).labelled();
      return this.out.data(labelled, (all) => all.map(stationText).join('\n') || 'No MAC has a label yet.');
    }
    if (target === undefined || remove === (label !== undefined)) {
      throw new EspctlError('USAGE', 'Give a MAC, and either a label or --remove.', {
        hint: 'As in: espctl proximity label AA:BB:CC:DD:EE:FF phone',
      });
    }
    const station = await labelStation(this.session, target, label ?? null);
    this.out.data(station, (known) => `${stationText(known)}${remove ? ' has no label now.' : ''}`);
  }
}
