import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { outputArgs, outputText } from '../../cli/views/output.js';
import { parseOutput, switchOutput } from '../../services/output/output.js';

export default class OutputOff extends BaseCommand<typeof OutputOff> {
  static override summary = 'Switch a relay off.';
  static override examples = ['espctl output off 4', 'espctl output off 1 -d hall --json'];
  static override args = outputArgs;
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchOutput(this.session, parseOutput(this.args.index), 'off'), outputText);
  }
}
