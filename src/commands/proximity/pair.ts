import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags } from '../../cli/flags.js';
import { kindFlag, sourceFlags, sourceFrom, zoneFlag } from '../../cli/proximity-flags.js';
import { stationText } from '../../cli/views/station.js';
import { pairStation } from '../../services/proximity/pair.js';

export default class ProximityPair extends BaseCommand<typeof ProximityPair> {
  static override summary = 'Pair the next device that is held against a sensor.';
  static override description =
    'Waits a minute, or as long as --for says. The paired device is the default of `proximity traffic` and `calibrate`.';
  static override examples = ['espctl proximity pair phone', 'espctl proximity pair --zone personal --json'];
  static override args = { label: Args.string({ description: 'A name for it.' }) };
  static override flags = {
    zone: zoneFlag({ description: 'How near it must come: intimate by default.' }),
    kind: kindFlag,
    ...sourceFlags,
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const options = { ...sourceFrom(this.flags), label: this.args.label, threshold: this.flags.zone };
    this.out.data(await pairStation(this.session, options), (station) => `Paired ${stationText(station)}`);
  }
}
