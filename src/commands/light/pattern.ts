import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { durationFlag, forFlag } from '../../cli/flags.js';
import { previewPattern } from '../../cli/pattern-preview.js';
import { lightFlags, patternSummary } from '../../cli/views/light.js';
import { parsePattern } from '../../core/pattern.js';
import { DEFAULT_INTERVAL_MS, playPattern } from '../../services/light/animate.js';

export default class LightPattern extends BaseCommand<typeof LightPattern> {
  static override summary = 'Play a pattern on a light.';
  static override description =
    'A light with a pattern engine plays it by itself. On any other espctl plays it until it ends or Ctrl-C, ' +
    'and then restores the light; without a terminal a repeating one stops after 10s.';
  static override examples = [
    'espctl light pattern "++-r" -d porch',
    'espctl light pattern "0135797531r" --interval 400ms --for 5s -d porch',
    'espctl light pattern "+-+-+-+++-+++-+++-+-+-+" --preview',
  ];
  /** Dashes that no flag's name follows. */
  static override dashArguments = /^-+(?:$|[^a-z-]|r(?![a-z]))/i;
  static override args = {
    pattern: Args.string({ description: '+ is on, - is off, 0-9 are levels, and a final r repeats.', required: true }),
  };
  static override flags = {
    interval: durationFlag({ description: 'The length of one step: 200ms by default.' }),
    for: forFlag,
    preview: Flags.boolean({ description: 'Show it in the terminal, with no device.' }),
    ...lightFlags,
  };

  protected async execute(): Promise<void> {
    const pattern = parsePattern(this.args.pattern);
    const { interval: intervalMs = DEFAULT_INTERVAL_MS, for: forMs, light } = this.flags;
    if (this.flags.preview) return previewPattern(this.out, pattern, intervalMs, forMs);
    const isAttended = Boolean(process.stdin.isTTY && process.stderr.isTTY);
    this.out.results(
      await playPattern(this.session, { pattern, intervalMs, forMs, light, isAttended }),
      patternSummary,
    );
  }
}
