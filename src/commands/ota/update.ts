import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { buildContext, setFlag } from '../../cli/firmware.js';
import { deviceFlags, durationFlag, parsedFlag } from '../../cli/flags.js';
import { credentialFlags, credentialsFrom } from '../../cli/secret-flags.js';
import { parseChip } from '../../formats/image/chips.js';
import { parseOptions } from '../../services/firmware/recipe.js';
import { Releases } from '../../services/ota/release.js';
import { rollOut } from '../../services/ota/rollout.js';
import type { Update } from '../../services/ota/update.js';

const PORT = { min: 1, max: 65_535, helpValue: 'PORT' };

export default class OtaUpdate extends BaseCommand<typeof OtaUpdate> {
  static override summary = 'Update firmware over the network, and check that it runs.';
  static override description =
    'Every device is checked before any is touched. The run skips an offline device, and halts at the ' +
    'first failed update; run it again to continue. --timeout bounds each wait, not the whole update.';
  static override examples = [
    'espctl ota update porch.ota.bin -d porch',
    'espctl ota update https://example.com/manifest.json -d tag:lights --canary 1 --batch 8 --yes',
    'espctl ota update light -d hall',
  ];
  static override args = {
    source: Args.string({
      description: 'An image or manifest (file or URL), a profile or a YAML file. Default: the remembered manifest.',
    }),
  };
  static override flags = {
    ...deviceFlags,
    chip: parsedFlag(parseChip, 'CHIP')({ description: 'The chip, for a device that does not report it.' }),
    'allow-downgrade': Flags.boolean({ description: 'Install an older version.' }),
    'allow-other-product': Flags.boolean({ description: 'Install firmware of another name.' }),
    'allow-plaintext': Flags.boolean({ description: 'Send unencrypted to a device that has an encryption key.' }),
    reinstall: Flags.boolean({ description: 'Send it even to a device that has it.' }),
    force: Flags.boolean({ description: 'Update even during an alarm, or while a motor runs.' }),
    canary: Flags.integer({ description: 'Update this many before any other.', min: 0, helpValue: 'N' }),
    batch: Flags.integer({ description: 'Update this many at once.', min: 1, default: 1, helpValue: 'N' }),
    soak: durationFlag({
      description:
        'Each device must stay up on the new firmware this long. Default: 65s for a canary that can roll back.',
    }),
    via: Flags.option({ options: ['native', 'web'] as const })({
      description: "Use only ESPHome's native OTA, or only the HTTP upload.",
    }),
    port: Flags.integer({ ...PORT, description: "The device's update port, for ESPHome and ArduinoOTA." }),
    'listen-port': Flags.integer({
      ...PORT,
      description: 'The port on this machine, for a device that connects back.',
    }),
    set: setFlag,
    'ota-password': credentialFlags['ota-password'],
    'ota-password-file': credentialFlags['ota-password-file'],
  };

  protected async execute(): Promise<void> {
    const { session, flags } = this;
    const { chip, reinstall, force, canary, batch, via, port } = flags;
    const releases = new Releases(session, parseOptions(flags.set ?? []), buildContext(session, this.out));
    const results = await rollOut(session, releases, {
      ...{ source: this.args.source, chip, reinstall, force, canary, batch, via, port },
      soakMs: flags.soak,
      listenPort: flags['listen-port'],
      allowDowngrade: flags['allow-downgrade'],
      allowOtherProduct: flags['allow-other-product'],
      allowPlaintext: flags['allow-plaintext'],
      secrets: await credentialsFrom(flags, session.signal),
    });
    this.out.results(results, view);
  }
}

function view({ from, version, build, image, fetchedFrom }: Update): string {
  const source = image?.source ?? fetchedFrom;
  if (!source) return `already has ${version ?? 'this image'}`;
  if (version === null) return `accepted ${source}`;
  return from === version ? `${version}${build ? `, built ${build}` : ''}` : `${from ?? 'unknown'} → ${version}`;
}
