import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationLevel extends VentilationCommand<typeof VentilationLevel> {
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

  protected async execute(): Promise<void> {
    await this.send(`ventilation_level_${this.args.level}`);
  }
}
