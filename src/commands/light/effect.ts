import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { lightFlags } from '../../cli/light-flags.js';
import { lightSummary } from '../../cli/views/light.js';
import { count } from '../../core/text.js';
import { type Effects, listEffects, setEffect } from '../../services/light/change.js';
import type { OfLight } from '../../services/light/job.js';

export default class LightEffect extends BaseCommand<typeof LightEffect> {
  static override summary = "List a light's effects, palettes and presets, or start an effect.";
  static override examples = [
    'espctl light effect -d lamp',
    'espctl light effect Rainbow -d lamp',
    'espctl light effect none -d lamp',
  ];
  static override args = { name: Args.string({ description: 'An effect of the device, or none.' }) };
  static override flags = lightFlags;

  protected async execute(): Promise<void> {
    const { name } = this.args;
    if (name === undefined) this.out.readings(await listEffects(this.session, this.flags.light), view);
    else this.out.results(await setEffect(this.session, name, this.flags.light), lightSummary);
  }
}

function view({ light, effects, effect, palettes = [], presets = [] }: OfLight<Effects>): string {
  const lines = effects.map((name) => (name === effect ? `${name} (running)` : name));
  const others = Object.entries({ palette: palettes, preset: presets }).flatMap(([kind, names]) =>
    names.length > 0 ? ['', `${count(names.length, kind)}, for \`light set --${kind}\``, ...names] : [],
  );
  return [`${light} has ${count(effects.length, 'effect')}`, ...lines, ...others].join('\n');
}
