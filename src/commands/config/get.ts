import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { readFlags } from '../../cli/flags.js';
import { columns } from '../../cli/table.js';
import { documentsView } from '../../cli/views/settings.js';
import type { Result } from '../../core/outcome.js';
import { selectsGroup } from '../../runtime/select.js';
import { getSetting, getSettings, type Setting } from '../../services/config/settings.js';

function valueText({ value }: Setting): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export default class ConfigGet extends BaseCommand<typeof ConfigGet> {
  static override summary = 'Show the settings that a device has stored.';
  static override description = 'It prints JSON that `config set --file` accepts. A key that is not set is null.';
  static override examples = [
    'espctl config get -d hall > hall.json',
    "espctl config get 'inputs[index=3].type' -d all",
  ];
  static override args = { key: Args.string({ description: 'Show only this setting.' }) };
  static override flags = {
    'show-secrets': Flags.boolean({ description: 'Do not mask passwords and tokens among the settings.' }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { args, flags, session } = this;
    if (args.key === undefined) {
      const results = await getSettings(session, flags['show-secrets']);
      this.#nameOnlyMember(results);
      return this.out.results(results, documentsView(results));
    }
    const results = await getSetting(session, args.key, flags['show-secrets']);
    this.#nameOnlyMember(results);
    return this.out.results(results, {
      whole: (reported, all) =>
        columns(reported.map(({ device, data }) => [...(all.length > 1 ? [device] : []), valueText(data)])),
    });
  }

  /** Scripts rely on the bare text of a group with one member, so its name goes to stderr. */
  #nameOnlyMember([only, ...others]: Result<unknown>[]): void {
    if (only?.ok && others.length === 0 && !this.out.json && selectsGroup(this.session))
      this.out.say(`${only.device}:`);
  }
}
