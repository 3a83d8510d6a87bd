import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changesText } from '../../cli/views/settings.js';
import { readEdits } from '../../services/config/edits.js';
import { setSettings } from '../../services/config/settings.js';

export default class ConfigSet extends BaseCommand<typeof ConfigSet> {
  static override summary = 'Change some settings, and keep all the others.';
  static override description =
    "The settings are checked against the device's schema, which also decides each value's type, and read back afterwards.";
  static override examples = [
    "espctl config set activeBrightnessPercent=50 'inputs[index=3].type=button'",
    'espctl config set --file hall.yaml -d tag:downstairs',
    "espctl config set --unset 'outputs[index=4]'",
  ];
  static override args = { setting: Args.string({ description: 'KEY=VALUE, or a JSON object.', multiple: true }) };
  static override flags = {
    file: Flags.string({ char: 'f', description: 'A JSON or YAML file of settings; - for stdin.', helpValue: 'FILE' }),
    unset: Flags.string({ description: 'Remove a key or an entry.', helpValue: 'KEY', multiple: true }),
    replace: Flags.boolean({ description: 'Erase every setting that is not given. Needs --yes.' }),
    force: Flags.boolean({ description: 'Send keys that the schema lacks.' }),
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const { file, unset, force, replace } = this.flags;
    const edits = await readEdits({ words: this.args.setting, file, unset }, this.session.signal);
    this.out.results(await setSettings(this.session, edits, { force, replace }), changesText);
  }
}
