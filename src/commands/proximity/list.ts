import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { sourceFlags, sourceFrom, zoneFlag } from '../../cli/proximity-flags.js';
import { style } from '../../cli/style.js';
import { table } from '../../cli/table.js';
import { distanceText, vendorText } from '../../cli/views/station.js';
import { formatDuration } from '../../core/duration.js';
import { shorten } from '../../core/text.js';
import { listAtSensors, listInCapture, type Neighbourhood } from '../../services/proximity/list.js';

export default class ProximityList extends DeviceCommand<typeof ProximityList> {
  static override summary = 'Show who is near.';
  static override description = 'Asks each sensor, or reads a capture to its end. A pipe is read for 10s by default.';
  static override examples = ['espctl proximity list', 'espctl proximity list --all --pcap hall.pcapng'];
  static override args = deviceArguments;
  static override flags = {
    all: Flags.boolean({ description: 'Also show the devices that are heard but not near.' }),
    zone: zoneFlag({ description: "What counts as near, in place of the sensor's own zone." }),
    ...sourceFlags,
  };

  protected async execute(): Promise<void> {
    const { pcap, all, zone: threshold } = this.flags;
    const options = { ...sourceFrom(this.flags), all, threshold };
    if (pcap !== undefined) return this.out.data(await listInCapture(this.session, pcap, options), view);
    this.out.results(await listAtSensors(this.session, options), {
      whole: (reported) => reported.map(({ device, data }) => `${style.bold(device)}\n${view(data)}`).join('\n\n'),
    });
  }
}

function view({ threshold, stations }: Neighbourhood): string {
  if (stations.length === 0) return `Nobody is near (above ${threshold} dBm).`;
  return table(
    ['mac', 'label', 'vendor', 'ip', 'dBm', 'zone', 'distance', 'heard'],
    stations.map((station) => [
      station.mac,
      station.label ?? '',
      shorten(vendorText(station), 24),
      station.ip ?? '',
      String(Math.round(station.smoothed)),
      station.zone,
      distanceText(station.distanceMetres),
      station.ageSeconds < 1 ? 'now' : `${formatDuration(station.ageSeconds * 1000)} ago`,
    ]),
  );
}
