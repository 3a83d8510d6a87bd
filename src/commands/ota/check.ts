import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { buildContext, setFlag } from '../../cli/firmware.js';
import { readFlagsWithDryRun } from '../../cli/flags.js';
import { parseOptions } from '../../services/firmware/recipe.js';
import { checkUpdates, forgetSources, type UpdateCheck } from '../../services/ota/check.js';
import { Releases } from '../../services/ota/release.js';

export default class OtaCheck extends BaseCommand<typeof OtaCheck> {
  static override summary = 'Check whether an update is pending.';
  static override description =
    'Compares each device with its manifest, YAML file or profile, and exits 6 unless all are up to date. Builds nothing. ' +
    'With no source and no --device, checks every device that remembers a source or can ask its vendor.';
  static override examples = [
    'espctl ota check https://example.com/manifest.json -d porch --remember',
    'espctl ota check --quiet',
  ];
  static override args = {
    manifest: Args.string({
      description: 'A manifest (file or URL), a YAML file or a profile. Default: the remembered one.',
    }),
  };
  static override flags = {
    ...readFlagsWithDryRun,
    remember: Flags.boolean({ description: 'Store the source with each device, for later checks and updates.' }),
    forget: Flags.boolean({ description: 'Drop the stored source, and check nothing.', exclusive: ['remember'] }),
    set: setFlag,
  };

  protected async execute(): Promise<void> {
    if (this.flags.forget) return this.out.results(await forgetSources(this.session), () => 'remembers no source');
    const { session, args, flags } = this;
    const releases = new Releases(session, parseOptions(flags.set ?? []), buildContext(session, this.out));
    this.out.readings(await checkUpdates(session, releases, { source: args.manifest, remember: flags.remember }), view);
  }
}

function view({ state, pending, installed, available, summary, releaseUrl, reasons }: UpdateCheck): string {
  if (reasons?.length)
    return `${state === 'behind' ? 'out of date: ' : ''}${reasons.map(({ text }) => text).join('; ')}`;
  if (reasons && state === 'ahead') return `${installed} was built by a later ESPHome than espctl has`;
  const verdict = {
    current: `${installed ?? 'its firmware'} is up to date`,
    behind: `${installed} → ${available} is available`,
    ahead: `${installed} is ahead of the manifest's ${available}`,
    different: `${installed} differs from the manifest's ${available}, and their order is not known`,
    unknown: `cannot be compared: the ${installed === null ? 'device' : 'manifest'} reports no version`,
  }[state];
  // Release notes run over several lines, whose ends reach a view as escapes.
  const notes = summary?.split(/\\u000[ad]/) ?? [];
  return [verdict, ...(pending ? [...notes, releaseUrl] : [])].filter(Boolean).join('\n');
}
