import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { driftView } from '../../cli/fleet.js';
import { restore } from '../../services/fleet/restore.js';

export default class FleetRestore extends BaseCommand<typeof FleetRestore> {
  static override summary = 'Put backed-up settings, broker and topics back on the devices.';
  static override description = 'It needs --yes where it would erase a setting that the backup does not have.';
  static override examples = [
    'espctl fleet restore backups -d hall',
    'espctl fleet restore backups --replace hall -d 192.168.1.5',
  ];
  static override args = {
    folder: Args.string({ description: 'The folder that `fleet backup` wrote.', required: true }),
  };
  static override flags = {
    replace: Flags.string({
      description: 'A dead device, whose name, topics and settings go to the board that --device names.',
      helpValue: 'OLD',
    }),
    force: Flags.boolean({
      description: 'Send settings that are unknown or out of range; replace a device that still answers.',
    }),
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const { replace, force } = this.flags;
    this.out.results(await restore(this.session, this.args.folder, { replace, force }), driftView('change'));
  }
}
