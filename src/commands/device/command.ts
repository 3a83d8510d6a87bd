import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { sendCommand } from '../../services/config/command.js';

export default class SendCommand extends BaseCommand<typeof SendCommand> {
  static override summary = "Send a command in the firmware's own format.";
  static override description =
    'OXRS, WLED and the bundled firmware accept keys and values, Tasmota a console command, and Shelly a method or a path. If the device has a schema, `config schema --commands` lists its commands, and with no command espctl asks.';
  static override examples = [
    "espctl device command 'outputs[index=4].command=on' -d hall",
    'espctl device command queryInputs',
  ];
  static override args = {
    command: Args.string({
      description: 'KEY=VALUE, KEY for KEY=true, a JSON object, or the words of a command.',
      multiple: true,
    }),
  };
  static override flags = {
    file: Flags.string({
      char: 'f',
      description: 'A JSON or YAML file; - for stdin.',
      helpValue: 'FILE',
    }),
    force: Flags.boolean({ description: 'Send keys that the schema lacks, and restart even during an alarm.' }),
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const results = await sendCommand(this.session, { ...this.flags, words: this.args.command });
    this.out.results(results, (data) => JSON.stringify(data));
  }
}
