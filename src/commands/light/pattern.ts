import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { durationFlag } from '../../cli/flags.js';
import { animationFlags, animationRequestFrom, phaseFlags } from '../../cli/light-flags.js';
import { previewPattern } from '../../cli/pattern-preview.js';
import { playedSummary } from '../../cli/views/light.js';
import { parsePattern } from '../../core/pattern.js';
import { animate, DEFAULT_STEP_MS } from '../../services/light/animate.js';

export default class LightPattern extends BaseCommand<typeof LightPattern> {
  static override summary = 'Play a pattern on a light.';
  static override description =
    'A light with a pattern engine plays it by itself. On any other light, espctl plays it until it ends or you press Ctrl-C, ' +
    'and then restores the light. Without a terminal, espctl stops a repeating pattern after 10s.';
  static override examples = [
    'espctl light pattern "++-r" -d porch',
    'espctl light pattern "0135797531r" --interval 400ms --for 5s -d porch',
    'espctl light pattern "+-+-+-+++-+++-+++-+-+-+" --preview',
  ];
  /** Dashes that no flag's name follows, and a word with a `+`, which no flag has outside its value. */
  static override dashArguments = /^-+(?:$|[^a-z-]|r(?![a-z]))|^-(?!d)[^=]*\+/i;
  static override args = {
    pattern: Args.string({ description: '+ is on, - is off, 0-9 are levels, and a final r repeats.', required: true }),
  };
  static override flags = {
    interval: durationFlag({ description: 'The length of one step: 200ms by default.' }),
    preview: Flags.boolean({ description: 'Show it in the terminal, with no device.' }),
    ...phaseFlags,
    ...animationFlags,
  };

  protected async execute(): Promise<void> {
    const pattern = parsePattern(this.args.pattern);
    const { interval: intervalMs = DEFAULT_STEP_MS } = this.flags;
    if (this.flags.preview) return previewPattern(this.out, pattern, intervalMs, this.flags.for);
    const request = animationRequestFrom({ mode: 'pattern', pattern, intervalMs }, this.flags);
    this.out.results(await animate(this.session, request), playedSummary);
  }
}
