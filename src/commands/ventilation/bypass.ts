import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

const KEYS = { on: 'bypass_activate_1h', off: 'bypass_deactivate_1h', auto: 'bypass_auto' };

export default class VentilationBypass extends BaseCommand<typeof VentilationBypass> {
  static override summary = 'Open or close the bypass for an hour, or leave it to the unit.';
  static override description =
    'An open bypass leads outdoor air past the heat exchanger, which cools the house on a summer night.';
  static override examples = ['espctl ventilation bypass on', 'espctl ventilation bypass auto'];
  static override args = {
    position: Args.string({ description: 'on opens it.', options: Object.keys(KEYS), required: true }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, KEYS[this.args.position as keyof typeof KEYS]), changeText);
  }
}
