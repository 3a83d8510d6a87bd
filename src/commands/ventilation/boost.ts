import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationBoost extends BaseCommand<typeof VentilationBoost> {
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
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    const { minutes } = this.args;
    const key = minutes === 'end' ? 'boost_end' : `boost_${minutes}_min`;
    this.out.results(await commandVentilation(this.session, key), changeText);
  }
}
