import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags, lightSummary } from '../../cli/views/light.js';
import { switchLight } from '../../services/light/switch.js';

export default class LightToggle extends BaseCommand<typeof LightToggle> {
  static override summary = 'Switch a light on if it is off, and off if it is on.';
  static override examples = ['espctl light toggle -d porch', 'espctl light toggle -d porch --json'];
  static override flags = lightFlags;

  protected async execute(): Promise<void> {
    this.out.results(await switchLight(this.session, 'toggle', this.flags.light), lightSummary);
  }
}
