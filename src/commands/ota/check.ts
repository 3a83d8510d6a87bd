import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { readFlagsWithDryRun } from '../../cli/flags.js';
import { checkUpdates, forgetManifests, type UpdateCheck } from '../../services/ota/check.js';

export default class OtaCheck extends BaseCommand<typeof OtaCheck> {
  static override summary = 'Check whether an update is pending.';
  static override description =
    'Exits 6 unless each device has the version of the manifest, or a later one. ' +
    'With no manifest and no --device, checks every device that remembers one.';
  static override examples = [
    'espctl ota check https://example.com/manifest.json -d porch --remember',
    'espctl ota check --quiet',
  ];
  static override args = { manifest: Args.string({ description: 'A file or URL. Default: the remembered one.' }) };
  static override flags = {
    ...readFlagsWithDryRun,
    remember: Flags.boolean({ description: 'Store the manifest with each device, for later checks and updates.' }),
    forget: Flags.boolean({ description: 'Drop the stored manifest, and check nothing.', exclusive: ['remember'] }),
  };

  protected async execute(): Promise<void> {
    if (this.flags.forget) return this.out.results(await forgetManifests(this.session), () => 'remembers no manifest');
    this.out.readings(await checkUpdates(this.session, { ...this.args, remember: this.flags.remember }), view);
  }
}

function view({ state, pending, installed, available, summary, releaseUrl }: UpdateCheck): string {
  const verdict = {
    current: `${installed} is up to date`,
    behind: `${installed} → ${available} is available`,
    ahead: `${installed} is ahead of the manifest's ${available}`,
    different: `${installed} differs from the manifest's ${available}, and their order is not known`,
    unknown: `cannot be compared: the ${installed === null ? 'device' : 'manifest'} reports no version`,
  }[state];
  // Release notes run over several lines, whose ends reach a view as escapes.
  const notes = summary?.split(/\\u000[ad]/) ?? [];
  return [verdict, ...(pending ? [...notes, releaseUrl] : [])].filter(Boolean).join('\n');
}
