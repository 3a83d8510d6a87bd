import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { COMMAND_KEYS } from '../../drivers/capabilities/ventilation-commands.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationSend extends BaseCommand<typeof VentilationSend> {
  static override summary = 'Send a command by its MQTT key.';
  static override description =
    `The command is checked and confirmed like any other command. The keys are: ${COMMAND_KEYS.join(', ')}.`;
  static override examples = ['espctl ventilation send set_mode manual', 'espctl ventilation send boost_30_min'];
  static override args = {
    key: Args.string({ description: 'The last level of its topic.', required: true }),
    payload: Args.string({ description: 'For the keys that need one.' }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, this.args.key, this.args.payload), changeText);
  }
}
