import { BaseCommand } from '../../cli/base-command.js';
import { readFlags } from '../../cli/flags.js';
import { fleetFileArgument, forceFlag, showOutcome } from '../../cli/fleet.js';
import { applyFleet } from '../../services/fleet/apply.js';

export default class FleetPlan extends BaseCommand<typeof FleetPlan> {
  static override summary = 'Show where the live devices differ from a fleet file.';
  static override description = 'It changes nothing, and exits 6 when `fleet apply` would.';
  static override examples = ['espctl fleet plan fleet.yaml', 'espctl fleet plan fleet.yaml -d tag:upstairs --quiet'];
  static override args = fleetFileArgument;
  static override flags = { force: forceFlag, ...readFlags };

  protected async execute(): Promise<void> {
    const outcome = await applyFleet(this.session, this.args.file, { isPlan: true, force: this.flags.force });
    showOutcome(this.out, outcome, 'difference');
  }
}
