import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { outputText } from '../../cli/views/output.js';
import { parseIndex, switchOutput } from '../../services/output/output.js';

export default class OutputOn extends BaseCommand<typeof OutputOn> {
  static override summary = 'Switch a relay on.';
  static override description = 'An interlocked output first switches its partner off, and waits for the dead time.';
  static override examples = ['espctl output on 4', 'espctl output on 1 -d hall --json'];
  static override args = { index: Args.string({ description: 'The number of the output, from 1.', required: true }) };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchOutput(this.session, parseIndex(this.args.index), 'on'), outputText);
  }
}
