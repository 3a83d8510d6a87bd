import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag } from '../../cli/flags.js';
import { animationFlags, animationRequestFrom, levelFlag, phaseFlags } from '../../cli/light-flags.js';
import { playedSummary } from '../../cli/views/light.js';
import { animate } from '../../services/light/animate.js';

export default class LightWave extends DeviceCommand<typeof LightWave> {
  static override summary = 'Fade a light up and down, over and over.';
  static override description = 'It plays like a repeating pattern: see `espctl light pattern --help`.';
  static override examples = [
    'espctl light wave -d porch',
    'espctl light wave --interval 2s --min 10% --max 60% --for 4s -d shelf',
  ];
  static override args = deviceArguments;
  static override flags = {
    interval: durationFlag({ description: 'How long it rises, and how long it falls: 1s by default.' }),
    min: levelFlag({ description: 'The lowest level: 0% by default.' }),
    max: levelFlag({ description: 'The highest level: 100% by default.' }),
    ...phaseFlags,
    ...animationFlags,
  };

  protected async execute(): Promise<void> {
    const { interval: intervalMs = 1000, min, max } = this.flags;
    const request = animationRequestFrom({ mode: 'wave', intervalMs, min, max }, this.flags);
    this.out.results(await animate(this.session, request), playedSummary);
  }
}
