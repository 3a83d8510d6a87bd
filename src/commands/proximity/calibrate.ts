import { Args } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { sourceFlags, sourceFrom, TARGET_DESCRIPTION } from '../../cli/proximity-flags.js';
import { stationText } from '../../cli/views/station.js';
import { type Calibration, calibrate } from '../../services/proximity/calibrate.js';

export default class ProximityCalibrate extends BaseCommand<typeof ProximityCalibrate> {
  static override summary = "Measure a device's signal at one metre, for better distances.";
  static override description = 'Lay the device one metre from a sensor and keep it awake. Listens for 10s by default.';
  static override examples = ['espctl proximity calibrate phone', 'espctl proximity calibrate phone -d hall --for 30s'];
  static override args = { target: Args.string({ description: `${TARGET_DESCRIPTION} The paired one by default.` }) };
  static override flags = sourceFlags;

  protected async execute(): Promise<void> {
    this.out.data(await calibrate(this.session, this.args.target, sourceFrom(this.flags)), view);
  }
}

function view(calibration: Calibration): string {
  const { atOneMetre, sensor, readings } = calibration;
  const where = sensor === null ? '' : ` from ${sensor}`;
  return `${stationText(calibration)}:\n  ${atOneMetre} dBm at one metre${where}, the median of ${readings} readings.`;
}
