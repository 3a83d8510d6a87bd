import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { COMPLETION_SCRIPTS, complete, type Shell } from '../cli/completion.js';
import { loadConfig } from '../cli/config.js';
import { EspctlError } from '../core/errors.js';
import { listDevices } from '../services/device/devices.js';

export default class Completion extends BaseCommand<typeof Completion> {
  static override summary = 'Print a script that completes commands, flags and device names in your shell.';
  static override description = 'Put the line for your shell into its start-up file; in zsh, after compinit.';
  static override examples = [
    'eval "$(espctl completion bash)"',
    'eval "$(espctl completion zsh)"',
    'espctl completion fish | source',
  ];
  static override args = {
    shell: Args.string({ description: 'The shell.', options: Object.keys(COMPLETION_SCRIPTS) }),
  };
  static override flags = { line: Flags.string({ description: 'Complete this command line.', hidden: true }) };

  protected async execute(): Promise<void> {
    if (this.flags.line !== undefined) {
      const words = await complete(this.flags.line, (await loadConfig()).commands, () => listDevices(this.session));
      this.out.data(words, (safe) => safe.join('\n'), words.length > 0 ? 0 : 1);
    } else if (this.args.shell === undefined) {
      throw new EspctlError('USAGE', 'Name your shell.', { hint: 'As in: eval "$(espctl completion bash)"' });
    } else {
      const script = COMPLETION_SCRIPTS[this.args.shell as Shell];
      this.out.data({ script }, () => script);
    }
  }
}
