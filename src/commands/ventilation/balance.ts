import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationBalance extends BaseCommand<typeof VentilationBalance> {
  static override summary = 'Run one fan alone for an hour, or both again.';
  static override description =
    'One fan alone needs --yes: it can draw flue gas from a stove, fireplace or boiler into the house.';
  static override examples = ['espctl ventilation balance supply --yes', 'espctl ventilation balance both'];
  static override args = {
    fans: Args.string({ description: 'The fans that run.', options: ['supply', 'extract', 'both'], required: true }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    const { fans } = this.args;
    const key = fans === 'both' ? 'ventilation_balance' : `ventilation_${fans}_only`;
    this.out.results(await commandVentilation(this.session, key), changeText);
  }
}
