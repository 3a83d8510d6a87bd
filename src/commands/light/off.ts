import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags, lightRequestFrom, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { changeLight } from '../../services/light/change.js';

export default class LightOff extends BaseCommand<typeof LightOff> {
  static override summary = 'Switch a light off, and end its pattern or effect.';
  static override examples = ['espctl light off -d porch', 'espctl light off -d all --quiet'];
  static override flags = { ...transitionFlags, ...lightFlags };

  protected async execute(): Promise<void> {
    this.out.results(await changeLight(this.session, 'off', lightRequestFrom(this.flags)), lightSummary);
  }
}
