import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';
import { COMMAND_KEYS } from '../../drivers/capabilities/ventilation-commands.js';

export default class VentilationSend extends VentilationCommand<typeof VentilationSend> {
  static override summary = 'Send a command by its MQTT key.';
  static override description =
    `The command is checked and confirmed like any other command. The keys are: ${COMMAND_KEYS.join(', ')}.`;
  static override examples = ['espctl ventilation send set_mode manual', 'espctl ventilation send boost_30_min'];
  static override args = {
    key: Args.string({ description: 'The last level of its topic.', required: true }),
    payload: Args.string({ description: 'For the keys that need one.' }),
  };

  protected async execute(): Promise<void> {
    await this.send(this.args.key, this.args.payload);
  }
}
