import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { buildContext, setFlag } from '../../cli/firmware.js';
import { deviceFlags, durationFlag, parsedFlag } from '../../cli/flags.js';
import { uploadFlags, uploadOptionsFrom } from '../../cli/update-flags.js';
import { updateView } from '../../cli/views/update.js';
import { parseChip } from '../../formats/image/chips.js';
import { parseOptions } from '../../services/firmware/recipe.js';
import { Releases } from '../../services/ota/release.js';
import { rollOut } from '../../services/ota/rollout.js';

export default class OtaUpdate extends BaseCommand<typeof OtaUpdate> {
  static override summary = 'Update firmware over the network, and check that it runs.';
  static override description =
    'With no SOURCE, each device is updated from the one that it remembers, and only what changed is built. ' +
    'Every device is checked before any is touched. The run skips an offline device, and halts at the ' +
    'first failed update; run it again to continue. --timeout limits each wait, not the whole update.';
  static override examples = [
    'espctl ota update porch.ota.bin -d porch',
    'espctl ota update https://example.com/manifest.json -d tag:lights --canary 1 --batch 8 --yes',
    'espctl ota update light -d hall',
    'espctl ota update -d all',
  ];
  static override args = {
    source: Args.string({
      description: 'An image or manifest (file or URL), a profile or a YAML file. Default: the remembered one.',
    }),
  };
  static override flags = {
    ...deviceFlags,
    chip: parsedFlag(parseChip, 'CHIP')({ description: 'The chip, for a device that does not report it.' }),
    'allow-downgrade': Flags.boolean({ description: 'Install an older version.' }),
    'allow-other-product': Flags.boolean({
      description: 'Install the firmware of another product, or the YAML of another node.',
    }),
    reinstall: Flags.boolean({ description: 'Send the image even to a device that already runs it.' }),
    canary: Flags.integer({ description: 'Update this many before any other.', min: 0, helpValue: 'N' }),
    soak: durationFlag({
      description:
        'Each device must stay up on the new firmware this long. Default: 65s for a canary that can roll back.',
    }),
    set: setFlag,
    ...uploadFlags,
  };

  protected async execute(): Promise<void> {
    const { session, flags } = this;
    const { chip, reinstall, canary } = flags;
    const releases = new Releases(session, parseOptions(flags.set ?? []), buildContext(session, this.out));
    const results = await rollOut(session, releases, {
      ...(await uploadOptionsFrom(flags, session.signal)),
      ...{ source: this.args.source, chip, reinstall, canary },
      soakMs: flags.soak,
      allowDowngrade: flags['allow-downgrade'],
      allowOtherProduct: flags['allow-other-product'],
    });
    this.out.results(results, updateView);
  }
}
