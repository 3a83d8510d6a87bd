import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';
import { boostCommand } from '../../drivers/capabilities/ventilation-commands.js';

export default class VentilationBoost extends VentilationCommand<typeof VentilationBoost> {
  static override summary = 'Run at full speed for a while.';
  static override description =
    'The unit then goes back to what it did before. The stock bridge can boost only for 10, 20, 30 or 60 minutes.';
  static override examples = ['espctl ventilation boost 20m', 'espctl ventilation boost end'];
  static override suggestsOptions = true;
  static override args = {
    minutes: Args.string({
      description: 'How long, in minutes or as a duration such as 45m; "end" ends a boost.',
      options: ['10', '20', '30', '60', 'end'],
      required: true,
    }),
  };

  protected async execute(): Promise<void> {
    await this.send(...boostCommand(this.args.minutes));
  }
}
