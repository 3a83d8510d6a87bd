import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags, lightSummary } from '../../cli/views/light.js';
import { switchLight } from '../../services/light/switch.js';

export default class LightOff extends BaseCommand<typeof LightOff> {
  static override summary = 'Switch a light off, and end its pattern or effect.';
  static override examples = ['espctl light off -d porch', 'espctl light off -d all --quiet'];
  static override flags = lightFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchLight(this.session, 'off', this.flags.light), lightSummary);
  }
}
