import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags, lightSummary } from '../../cli/views/light.js';
import { switchLight } from '../../services/light/switch.js';

export default class LightOn extends BaseCommand<typeof LightOn> {
  static override summary = 'Switch a light on.';
  static override examples = ['espctl light on -d porch', 'espctl light on -d tag:downstairs'];
  static override flags = lightFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchLight(this.session, 'on', this.flags.light), lightSummary);
  }
}
