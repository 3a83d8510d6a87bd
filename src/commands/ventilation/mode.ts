import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationMode extends VentilationCommand<typeof VentilationMode> {
  static override summary = 'Follow the schedule, or keep the level.';
  static override description = '`auto` also ends a boost, and a level that was set by hand.';
  static override examples = ['espctl ventilation mode auto'];
  static override args = {
    mode: Args.string({ description: 'Who sets the level.', options: ['auto', 'manual'], required: true }),
  };

  protected async execute(): Promise<void> {
    await this.send(this.args.mode);
  }
}
