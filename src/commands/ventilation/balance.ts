import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationBalance extends VentilationCommand<typeof VentilationBalance> {
  static override summary = 'Run one fan alone for an hour, or both again.';
  static override description =
    'One fan alone needs --yes: it can draw flue gas from a stove, fireplace or boiler into the house.';
  static override examples = ['espctl ventilation balance supply --yes', 'espctl ventilation balance both'];
  static override args = {
    fans: Args.string({ description: 'The fans that run.', options: ['supply', 'extract', 'both'], required: true }),
  };

  protected async execute(): Promise<void> {
    const { fans } = this.args;
    await this.send(fans === 'both' ? 'ventilation_balance' : `ventilation_${fans}_only`);
  }
}
