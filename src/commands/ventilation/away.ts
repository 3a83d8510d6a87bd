import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationAway extends BaseCommand<typeof VentilationAway> {
  static override summary = 'Ventilate as little as possible until you are back.';
  static override description = 'Needs the firmware profile `ventilation`; the stock bridge has no such command.';
  static override examples = ['espctl ventilation away on'];
  static override args = {
    state: Args.string({ description: 'Whether the house is empty.', options: ['on', 'off'], required: true }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, 'away', this.args.state), changeText);
  }
}
