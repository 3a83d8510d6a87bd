import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { ejectProfile } from '../../services/firmware/eject.js';

export default class FirmwareEject extends BaseCommand<typeof FirmwareEject> {
  static override summary = 'Write an editable copy of a profile, with its packages and components.';
  static override description = 'Build the copy with `espctl firmware build DIR/PROFILE.yaml`, or with ESPHome alone.';
  static override examples = ['espctl firmware eject light my-light'];
  static override args = {
    profile: Args.string({ description: 'A bundled profile.', required: true }),
    dir: Args.string({ description: 'A new or empty folder.', required: true }),
  };

  protected async execute(): Promise<void> {
    const ejected = ejectProfile(this.args.profile, this.args.dir);
    this.out.data(ejected, ({ file }) => `Wrote ${file}.\nEdit it, and pass its path to \`espctl firmware build\`.`);
  }
}
