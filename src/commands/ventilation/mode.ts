import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationMode extends BaseCommand<typeof VentilationMode> {
  static override summary = 'Follow the schedule, or keep the level.';
  static override description = '`auto` also ends a boost, and a level that was set by hand.';
  static override examples = ['espctl ventilation mode auto'];
  static override args = {
    mode: Args.string({ description: 'Who sets the level.', options: ['auto', 'manual'], required: true }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, this.args.mode), changeText);
  }
}
