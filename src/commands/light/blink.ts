import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag } from '../../cli/flags.js';
import { animationFlags, animationRequestFrom, phaseFlags } from '../../cli/light-flags.js';
import { playedSummary } from '../../cli/views/light.js';
import { animate } from '../../services/light/animate.js';

export default class LightBlink extends DeviceCommand<typeof LightBlink> {
  static override summary = 'Blink a light.';
  static override description = 'It plays like a repeating pattern: see `espctl light pattern --help`.';
  static override examples = [
    'espctl light blink --interval 500ms -d porch',
    'espctl light blink --phase spread --for 3s -d tag:stairs',
  ];
  static override args = deviceArguments;
  static override flags = {
    interval: durationFlag({ description: 'How long it is on, and how long off: 1s by default.' }),
    ...phaseFlags,
    ...animationFlags,
  };

  protected async execute(): Promise<void> {
    const { interval: intervalMs = 1000 } = this.flags;
    const request = animationRequestFrom({ mode: 'blink', intervalMs }, this.flags);
    this.out.results(await animate(this.session, request), playedSummary);
  }
}
