import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationLevel extends BaseCommand<typeof VentilationLevel> {
  static override summary = 'Set the fan level.';
  static override description =
    'In auto mode the level lasts until the next schedule step, two hours at most. To keep it, set `mode manual` first.';
  static override examples = ['espctl ventilation level 3'];
  static override args = {
    level: Args.string({
      description: '0 is the lowest speed, not off.',
      options: ['0', '1', '2', '3'],
      required: true,
    }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, `ventilation_level_${this.args.level}`), changeText);
  }
}
