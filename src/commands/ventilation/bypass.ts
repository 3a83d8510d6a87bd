import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

const KEYS = { on: 'bypass_activate_1h', off: 'bypass_deactivate_1h', auto: 'bypass_auto' };

export default class VentilationBypass extends VentilationCommand<typeof VentilationBypass> {
  static override summary = 'Open or close the bypass for an hour, or leave it to the unit.';
  static override description =
    'An open bypass leads outdoor air past the heat exchanger, which cools the house on a summer night.';
  static override examples = ['espctl ventilation bypass on', 'espctl ventilation bypass auto'];
  static override args = {
    position: Args.string({ description: '"on" opens it.', options: Object.keys(KEYS), required: true }),
  };

  protected async execute(): Promise<void> {
    await this.send(KEYS[this.args.position as keyof typeof KEYS]);
  }
}
