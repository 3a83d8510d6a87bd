import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { exportFleet } from '../../services/fleet/export.js';

export default class FleetExport extends BaseCommand<typeof FleetExport> {
  static override summary = 'Print a fleet file for the adopted devices, as they are now.';
  static override description =
    'Each secret becomes a reference to an environment variable. A device that does not answer is listed without ' +
    'its settings, and the exit code says so.';
  static override examples = ['espctl fleet export > fleet.yaml', 'espctl fleet export -d tag:upstairs'];
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    const { text, results } = await exportFleet(this.session);
    this.out.results(results, { whole: () => '' });
    if (!this.out.json) await this.out.write(text);
  }
}
