import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag, readFlagsWithDryRun } from '../../cli/flags.js';
import { clock } from '../../cli/output.js';
import { kindFlag, sourceFlags, sourceFrom, zoneFlag } from '../../cli/proximity-flags.js';
import { style } from '../../cli/style.js';
import { stationText } from '../../cli/views/station.js';
import type { Stamped } from '../../core/events.js';
import { type PresenceEvent, watchProximity } from '../../services/proximity/watch.js';
import { execForEach } from '../../services/watch/exec.js';

export default class ProximityWatch extends DeviceCommand<typeof ProximityWatch> {
  static override summary = 'Stream arrivals and departures.';
  static override description =
    'Each sensor judges by its own settings. With --zone or --absence, and for a capture, espctl judges from the signal.';
  static override examples = [
    'espctl proximity watch',
    'espctl proximity watch --kind approximate --broker mqtt://broker.local --json',
    `espctl proximity watch --zone social --exec 'echo "$ESPCTL_EVENT_TYPE $ESPCTL_EVENT_LABEL" >> visits.log'`,
  ];
  static override args = deviceArguments;
  static override flags = {
    zone: zoneFlag({ description: 'intimate, personal (the default), social, public, or a threshold in dBm.' }),
    absence: durationFlag({ description: 'How long a device is gone before it departs: 60s by default.' }),
    exec: Flags.string({
      description: 'Run a shell command for each event, with its fields in ESPCTL_EVENT_* variables.',
      helpValue: 'COMMAND',
    }),
    kind: kindFlag,
    ...sourceFlags,
    ...readFlagsWithDryRun,
  };

  protected async execute(): Promise<void> {
    const { zone: threshold, absence: absenceMs, exec } = this.flags;
    const events = watchProximity(this.session, { ...sourceFrom(this.flags), threshold, absenceMs });
    await this.out.stream<PresenceEvent>(execForEach(this.session, exec, events), view);
  }
}

function view(event: Stamped<PresenceEvent>): string {
  const { time, type, device, rssi, ip } = event;
  const verb = type === 'arrive' ? style.green(type) : style.yellow(type);
  const details = [rssi !== null && `${rssi} dBm`, ip, device && `at ${device}`].filter(Boolean);
  return [clock(time), verb, stationText(event), ...details].join('  ');
}
