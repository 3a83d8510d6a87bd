import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { parsedFlag } from '../../cli/flags.js';
import { toJson } from '../../cli/style.js';
import { printable } from '../../core/text.js';
import { checkWebUrl, writeManifest } from '../../services/ota/write-manifest.js';

const urlFlag = parsedFlag(checkWebUrl, 'URL');

export default class OtaManifest extends BaseCommand<typeof OtaManifest> {
  static override summary = 'Write a manifest for firmware images.';
  static override description =
    'An app image is listed as the update for its chip, and a factory image as the file to flash over USB. ' +
    'Without --out the manifest is printed, with paths relative to the first image.';
  static override examples = [
    'espctl ota manifest site/*.bin --out site/manifest.json',
    'espctl ota manifest hall.ota.bin --name "Hall light" --version 1.4.0 --summary "Softer fades"',
  ];
  static override args = { files: Args.string({ description: 'The images.', required: true, multiple: true }) };
  static override flags = {
    name: Flags.string({
      description: "The product, as the device reports it: the images' by default.",
      helpValue: 'NAME',
    }),
    version: Flags.string({
      description: "The version, as the device reports it: the images' by default.",
      helpValue: 'VERSION',
    }),
    summary: Flags.string({ description: 'What is new.', helpValue: 'TEXT' }),
    'release-url': urlFlag({ description: 'A page about the release.' }),
    'base-url': urlFlag({ description: 'Write full URLs that start with this.' }),
    out: Flags.string({ char: 'o', description: 'The file to write.', helpValue: 'FILE' }),
  };

  protected async execute(): Promise<void> {
    const { name, version, summary, 'release-url': releaseUrl, 'base-url': baseUrl, out } = this.flags;
    const draft = { files: this.args.files, name, version, summary, releaseUrl, baseUrl, out };
    const manifest = await writeManifest(draft, this.session.signal);
    this.out.data(manifest, () => (out === undefined ? toJson(manifest, 2) : `Wrote ${printable(out)}.`));
  }
}
