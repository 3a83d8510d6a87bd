import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { sourceFlags, sourceFrom, zoneFlag } from '../../cli/proximity-flags.js';
import { switchNearest } from '../../services/proximity/switch.js';

export default class ProximitySwitch extends BaseCommand<typeof ProximitySwitch> {
  static override summary = 'Switch the nearest Sonoff on or off.';
  static override description =
    'Chooses the adopted Sonoff with the strongest signal within the zone. --device names the sensor.';
  static override examples = ['espctl proximity switch on', 'espctl proximity switch off -d wand --zone social'];
  static override args = {
    state: Args.string({ description: 'What to switch it to.', options: ['on', 'off'], required: true }),
  };
  static override flags = {
    zone: zoneFlag({ description: "How near it must be, in place of the sensor's own zone." }),
    ...sourceFlags,
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const wanted = this.args.state === 'on' ? 'on' : 'off';
    const results = await switchNearest(this.session, wanted, {
      ...sourceFrom(this.flags),
      threshold: this.flags.zone,
    });
    this.out.results(results, ({ state, smoothed }) => `${state}, nearest at ${Math.round(smoothed)} dBm`);
  }
}
