import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { fleetFileArgument, forceFlag, showOutcome } from '../../cli/fleet.js';
import { applyFleet } from '../../services/fleet/apply.js';

export default class FleetApply extends BaseCommand<typeof FleetApply> {
  static override summary = 'Make the devices match a fleet file.';
  static override description =
    'It adopts what is new, changes only what differs, and reads it back. After an interruption, run it again. ' +
    'A firmware update needs --yes.';
  static override examples = ['espctl fleet apply fleet.yaml', 'espctl fleet apply fleet.yaml -d tag:lights --yes'];
  static override args = fleetFileArgument;
  static override flags = {
    'allow-downgrade': Flags.boolean({ description: 'Install a declared version that is older.' }),
    force: forceFlag,
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const { force, 'allow-downgrade': allowDowngrade } = this.flags;
    showOutcome(this.out, await applyFleet(this.session, this.args.file, { force, allowDowngrade }), 'change');
  }
}
