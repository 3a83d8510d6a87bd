import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { buildContext, profileArg, setFlag } from '../../cli/firmware.js';
import { type Build, buildFirmware } from '../../services/firmware/build.js';
import { parseOptions } from '../../services/firmware/recipe.js';

export default class FirmwareBuild extends BaseCommand<typeof FirmwareBuild> {
  static override summary = 'Build a firmware: the factory image, the OTA image and their manifest.';
  static override description =
    'The first build installs a pinned ESPHome in the cache, which needs Python 3.12 to 3.14. ' +
    "The first build for a chip also downloads that chip's toolchain.";
  static override examples = [
    'espctl firmware build light --chip esp32-c3 --set name=porch --out images',
    'espctl firmware build my-sensor.yaml',
  ];
  static override args = { profile: profileArg };
  static override flags = {
    chip: Flags.string({ description: 'esp32 (the default), esp32-c3, esp32-s3 or host.', helpValue: 'CHIP' }),
    set: setFlag,
    out: Flags.string({ description: 'Put the files here, rather than in the cache.', helpValue: 'DIR' }),
  };

  protected async execute(): Promise<void> {
    const { chip, set = [], out } = this.flags;
    const choice = { source: this.args.profile, chip, options: parseOptions(set), out };
    this.out.data(await buildFirmware(choice, buildContext(this.session, this.out)), view);
  }
}

function view({ name, version, chip, factoryImage, otaImage, manifest, log }: Build): string {
  const files = { 'Factory image': factoryImage, 'OTA image': otaImage, Manifest: manifest, Log: log };
  const lines = Object.entries(files).flatMap(([label, path]) => (path ? [`  ${label.padEnd(14)} ${path}`] : []));
  return [`Built ${name} ${version} for ${chip}.`, ...lines].join('\n');
}
