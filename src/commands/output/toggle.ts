import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { outputArgs, outputText } from '../../cli/views/output.js';
import { parseOutput, switchOutput } from '../../services/output/output.js';

export default class OutputToggle extends BaseCommand<typeof OutputToggle> {
  static override summary = 'Switch a relay off if it is on, and on if it is off.';
  static override examples = ['espctl output toggle Compressor -d garage'];
  static override args = outputArgs;
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchOutput(this.session, parseOutput(this.args.index), 'toggle'), outputText);
  }
}
