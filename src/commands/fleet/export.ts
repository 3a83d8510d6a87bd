import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { readFlags } from '../../cli/flags.js';
import { badInput } from '../../core/errors.js';
import { exportFleet, saveExport } from '../../services/fleet/export.js';

export default class FleetExport extends DeviceCommand<typeof FleetExport> {
  static override summary = 'Print a fleet file for the adopted devices, as they are now.';
  static override description =
    'Each secret becomes a reference to an environment variable. A device that does not answer is listed without ' +
    'its settings, and the exit code says so.';
  static override examples = ['espctl fleet export --output fleet.yaml', 'espctl fleet export -d tag:upstairs'];
  static override args = deviceArguments;
  static override flags = {
    output: Flags.string({
      char: 'o',
      description: 'Write to a file, which is replaced atomically.',
      helpValue: 'FILE',
    }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { output } = this.flags;
    if (output === '') throw badInput('--output: The path is empty.', 'Is a shell variable unset?');
    const { text, results } = await exportFleet(this.session);
    const isToFile = output !== undefined && output !== '-';
    if (isToFile) saveExport(this.session, output, text);
    this.out.results(results, { whole: () => '' });
    if (!isToFile && !this.out.json) await this.out.write(text);
  }
}
