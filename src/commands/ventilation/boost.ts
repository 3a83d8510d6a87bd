import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationBoost extends VentilationCommand<typeof VentilationBoost> {
  static override summary = 'Run at full speed for a while.';
  static override description = 'The unit then goes back to what it did before.';
  static override examples = ['espctl ventilation boost 20', 'espctl ventilation boost end'];
  static override args = {
    minutes: Args.string({
      description: 'How long, or the end of a boost that runs.',
      options: ['10', '20', '30', '60', 'end'],
      required: true,
    }),
  };

  protected async execute(): Promise<void> {
    const { minutes } = this.args;
    await this.send(minutes === 'end' ? 'boost_end' : `boost_${minutes}_min`);
  }
}
