import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { table } from '../../cli/table.js';
import { wrapFor } from '../../cli/wrap.js';
import { listProfiles, type Profile, readProfile } from '../../services/firmware/profiles.js';

export default class FirmwareList extends BaseCommand<typeof FirmwareList> {
  static override summary = 'List the bundled firmware profiles, or the options of one.';
  static override examples = ['espctl firmware list', 'espctl firmware list light'];
  static override args = { profile: Args.string({ description: 'Show the options of this profile.' }) };

  protected async execute(): Promise<void> {
    const { profile } = this.args;
    if (profile === undefined) this.out.data(listProfiles(), overview);
    else this.out.data([readProfile(profile)], (profiles) => profiles.map(details).join(''));
  }
}

function overview(profiles: Profile[]): string {
  const rows = profiles.map(({ name, chips, description }) => [name, chips.join(','), description]);
  return table(['profile', 'chips', 'description'], rows);
}

function details({ name, description, chips, options }: Profile): string {
  const rows = options.map((option) => [option.name, option.default ?? '(varies)', option.description]);
  const head = wrapFor(process.stdout, `${name}: ${description}`);
  return `${head}\nChips: ${chips.join(', ')}\n\n${table(['option', 'default', 'meaning'], rows)}`;
}
