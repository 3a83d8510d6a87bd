import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { changeText } from '../../cli/views/ventilation.js';
import { commandVentilation } from '../../services/ventilation/control.js';

export default class VentilationProfile extends BaseCommand<typeof VentilationProfile> {
  static override summary = 'Choose the temperature profile.';
  static override description = 'The profile sets the room temperature that the unit aims for with its bypass.';
  static override examples = ['espctl ventilation profile cool'];
  static override args = {
    profile: Args.string({ description: 'The profile.', options: ['normal', 'cool', 'warm'], required: true }),
  };
  static override flags = deviceFlags;

  protected async execute(): Promise<void> {
    this.out.results(await commandVentilation(this.session, `temp_profile_${this.args.profile}`), changeText);
  }
}
