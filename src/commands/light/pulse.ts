import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag } from '../../cli/flags.js';
import { animationFlags, animationRequestFrom, phaseFlags } from '../../cli/light-flags.js';
import { playedSummary } from '../../cli/views/light.js';
import { animate } from '../../services/light/animate.js';

export default class LightPulse extends DeviceCommand<typeof LightPulse> {
  static override summary = 'Switch a light to full once, for a moment.';
  static override description = 'A light with a pattern engine is off afterwards; any other is restored.';
  static override examples = ['espctl light pulse -d porch', 'espctl light pulse --interval 300ms -d porch'];
  static override args = deviceArguments;
  static override flags = {
    interval: durationFlag({ description: 'How long it is on: 1s by default.' }),
    phase: {
      ...phaseFlags.phase,
      description: 'Delay it by a fraction, 0 to 1, of two intervals. "spread" makes a chase of several lights.',
    },
    ...animationFlags,
  };

  protected async execute(): Promise<void> {
    const { interval: intervalMs = 1000 } = this.flags;
    const request = animationRequestFrom({ mode: 'pulse', intervalMs }, this.flags);
    this.out.results(await animate(this.session, request), playedSummary);
  }
}
