import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { sendCommand } from '../../services/config/command.js';

export default class SendCommand extends BaseCommand<typeof SendCommand> {
  static override summary = "Send any command of a device's schema.";
  static override description = 'With no command, espctl asks. `config schema --commands` lists them.';
  static override examples = [
    "espctl device command 'outputs[index=4].command=on' -d hall",
    'espctl device command queryInputs',
  ];
  static override args = {
    command: Args.string({ description: 'KEY=VALUE, KEY for KEY=true, or a JSON object.', multiple: true }),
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
