import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationAway extends VentilationCommand<typeof VentilationAway> {
  static override summary = 'Ventilate as little as possible until you are back.';
  static override description = 'Needs the firmware profile `ventilation`; the stock bridge has no such command.';
  static override examples = ['espctl ventilation away on'];
  static override args = {
    state: Args.string({ description: 'Whether the house is empty.', options: ['on', 'off'], required: true }),
  };

  protected async execute(): Promise<void> {
    await this.send('away', this.args.state);
  }
}
