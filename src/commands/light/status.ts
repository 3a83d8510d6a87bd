import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { readLight } from '../../services/light/change.js';

export default class LightStatus extends BaseCommand<typeof LightStatus> {
  static override summary = 'Show the state of a light.';
  static override examples = ['espctl light status -d porch', 'espctl light status -d all --json'];
  static override flags = lightFlags;

  protected async execute(): Promise<void> {
    this.out.readings(await readLight(this.session, this.flags.light), lightSummary);
  }
}
