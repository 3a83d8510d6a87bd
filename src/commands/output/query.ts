import { BaseCommand } from '../../cli/base-command.js';
import { readFlags } from '../../cli/flags.js';
import { outputArgs, outputText } from '../../cli/views/output.js';
import { parseOutput, queryOutput } from '../../services/output/output.js';

export default class OutputQuery extends BaseCommand<typeof OutputQuery> {
  static override summary = 'Ask a relay for its state.';
  static override examples = ['espctl output query 4', 'espctl output query 1 -d hall --json'];
  static override args = outputArgs;
  static override flags = readFlags;

  protected async execute(): Promise<void> {
    this.out.readings(await queryOutput(this.session, parseOutput(this.args.index)), outputText);
  }
}
