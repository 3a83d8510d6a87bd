import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { levelFlag, lightFlags, transitionFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { parseLevelChange } from '../../core/light-values.js';
import { dimLight } from '../../services/light/change.js';

export default class LightDim extends BaseCommand<typeof LightDim> {
  static override summary = 'Make a light brighter or darker by a step.';
  static override examples = ['espctl light dim +10% -d porch', 'espctl light dim -10% --min 5% -d porch'];
  static override dashArguments = /^-[\d.]/;
  static override args = { step: Args.string({ description: 'As in +10% or -10%.', required: true }) };
  static override flags = {
    min: levelFlag({ description: 'Go no lower than this. At 0, the default, the light goes off.' }),
    max: levelFlag({ description: 'Go no higher than this.' }),
    'limit-mode': Flags.option({ options: ['clamp', 'do-nothing'] as const })({
      description: 'What to do with a light that is outside the limits already: clamp by default.',
    }),
    ...transitionFlags,
    ...lightFlags,
  };

  protected async execute(): Promise<void> {
    const { light, min = 0, max = 100, 'limit-mode': limitMode = 'clamp', transition: transitionMs } = this.flags;
    const by = parseLevelChange(this.args.step);
    this.out.results(await dimLight(this.session, { light, by, min, max, limitMode, transitionMs }), lightSummary);
  }
}
