import { Args } from '@oclif/core';
import { VentilationCommand } from '../../cli/ventilation-command.js';

export default class VentilationProfile extends VentilationCommand<typeof VentilationProfile> {
  static override summary = 'Choose the temperature profile.';
  static override description = 'The profile sets the room temperature that the unit aims for with its bypass.';
  static override examples = ['espctl ventilation profile cool'];
  static override args = {
    profile: Args.string({ description: 'The profile.', options: ['normal', 'cool', 'warm'], required: true }),
  };

  protected async execute(): Promise<void> {
    await this.send(`temp_profile_${this.args.profile}`);
  }
}
